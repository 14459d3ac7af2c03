import { MIB } from '../../base/units.js';
import { Spool, type Spooled } from './spool.js';
import { WINDOW_BYTES, type Wire } from './wire.js';

/** Rows that have been set aside go to disk beyond this. */
const MOST_SET_ASIDE_BYTES = 4 * MIB;

export interface Rows {
  readonly kind: 'rows';
  readonly producer: number;
  bytes: Uint8Array | Spooled;
}

export type Arrival =
  Rows | { readonly kind: 'split' | 'watermark' | 'idle'; readonly value: number } | { readonly kind: 'end' };

/** What has arrived from one producer or, where their order is of no account, from all. */
export class Lane {
  /** The task is at this lane, so it will get to what comes here without waiting for anything else. */
  isBeingRead = false;
  #newer: Arrival[] = [];
  #older: Arrival[] = [];

  get isEmpty(): boolean {
    return this.#newer.length + this.#older.length === 0;
  }

  push(arrival: Arrival): void {
    this.#newer.push(arrival);
  }

  shift(): Arrival | undefined {
    if (this.#older.length === 0) [this.#older, this.#newer] = [this.#newer.reverse(), this.#older];
    return this.#older.pop();
  }
}

/**
 * The input that a task has yet to read. It holds Java's credit, which is what backpressures Flink. But Flink's
 * task cannot choose its next input, so while the one that is needed has nothing, the others are set aside.
 */
export class Backlog {
  readonly #onCredit = new Map<Arrival, { readonly lane: Lane; readonly cost: number }>();
  readonly #spool: Spool;
  #setAsideBytes = 0;
  #owedCredit = 0;

  constructor(
    private readonly wire: Pick<Wire, 'send'>,
    spillFolder: string,
  ) {
    this.#spool = new Spool(spillFolder);
  }

  add(lane: Lane, arrival: Arrival, cost: number): void {
    lane.push(arrival);
    this.#onCredit.set(arrival, { lane, cost });
  }

  giveCredit(bytes: number): void {
    this.#owedCredit += bytes;
    if (this.#owedCredit < WINDOW_BYTES / 4) return;
    this.wire.send('credit', this.#owedCredit);
    this.#owedCredit = 0;
  }

  setAside(): void {
    for (const [arrival, { lane, cost }] of this.#onCredit) {
      if (lane.isBeingRead) continue;
      this.#onCredit.delete(arrival);
      this.giveCredit(cost);
      if (arrival.kind !== 'rows') continue;
      const bytes = arrival.bytes as Uint8Array;
      const fits = this.#setAsideBytes + bytes.length <= MOST_SET_ASIDE_BYTES;
      // A copy, since a few bytes would keep a whole read of the socket alive.
      arrival.bytes = fits ? new Uint8Array(bytes) : this.#spool.put(bytes);
      if (fits) this.#setAsideBytes += bytes.length;
    }
  }

  /** It has left its lane. Rows are copied to `target`, if there is one. */
  take(arrival: Arrival, target?: Uint8Array): void {
    const cost = this.#onCredit.get(arrival)?.cost;
    this.#onCredit.delete(arrival);
    this.giveCredit(cost ?? 0);
    if (arrival.kind !== 'rows') return;
    const { bytes } = arrival;
    if (bytes instanceof Uint8Array) target?.set(bytes);
    else this.#spool.take(bytes, target);
    if (bytes instanceof Uint8Array && cost === undefined) this.#setAsideBytes -= bytes.length;
  }
}
