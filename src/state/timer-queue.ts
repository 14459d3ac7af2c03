import type { ByteRange } from '../memory/cursor.js';
import type { ByteArrayInput } from '../memory/data-input.js';
import { NUMBER_BYTES, readKeyNumber, StateKey } from './state-key.js';
import { ANY_KEY, type StateStore, startingWith } from './state-store.js';
import type { StateTable } from './state-table.js';

/** Valid until the store is used again. */
export interface DueTimer {
  readonly time: number;
  readonly owner: ByteRange;
  readonly value: ByteArrayInput;
}

/** Timers in the order of their times. An owner, which starts with a key, has at most one for each time. */
export class TimerQueue {
  readonly #table: StateTable;
  readonly #key: StateKey;
  #nextTime = Number.POSITIVE_INFINITY;

  constructor(
    private readonly store: StateStore,
    name: string,
  ) {
    this.#table = store.createTable({ name, sharing: 'numbered' });
    this.#key = new StateKey(store.workspace);
  }

  /** No timer is earlier than this. */
  get nextTime(): number {
    return this.#nextTime;
  }

  /** It keeps the store's pending value, if there is one. */
  set(time: number, owner: ByteRange): void {
    this.#table.put(this.#key.clear().addNumber(time).add(owner));
    this.#nextTime = Math.min(this.#nextTime, time);
  }

  delete(time: number, owner: ByteRange): void {
    this.#table.first(startingWith(this.#key.clear().addNumber(time).add(owner)), true);
  }

  /** Removes the earliest timer, if it is no later than `time`. */
  takeDue(time: number): DueTimer | undefined {
    if (this.#nextTime > time) return undefined;
    const { memory } = this.store.workspace;
    const due = this.#table.first({ lower: ANY_KEY, upper: this.#key.clear().addNumber(time) }, true);
    if (due) {
      const { address, length } = due.key;
      const owner = { address: address + NUMBER_BYTES, length: length - NUMBER_BYTES };
      return { time: readKeyNumber(memory, address), owner, value: due.value };
    }
    this.findNext();
    return undefined;
  }

  /** Also for when the table has been filled from a checkpoint. */
  findNext(): void {
    const next = this.#table.first(startingWith(ANY_KEY));
    this.#nextTime = next ? readKeyNumber(this.store.workspace.memory, next.key.address) : Number.POSITIVE_INFINITY;
  }
}
