import { MillraceError } from '../base/errors.js';
import { type BufferTable, Header, Pool } from './buffer-table.js';
import { NetworkBuffer } from './network-buffer.js';

export interface LocalPoolOptions {
  /** Buffers that it can always have. */
  readonly required: number;
  /** The most that it can use; by default any number. */
  readonly maximum?: number;
  /** The most buffers that one subpartition may have out at a time; by default any number. */
  readonly maxPerSubpartition?: number;
  /** How many more than its size it may take to finish a record; none by default. */
  readonly overdraft?: number;
  /** @internal The task to wake when a buffer comes back. */
  readonly task?: number;
}

/** One user's share of a NetworkBufferPool. One thread requests from it; any thread recycles. */
export class LocalBufferPool {
  /** Names it to `NetworkBufferPool.localPool` on another thread. */
  readonly id: number;
  readonly #table: BufferTable;
  readonly #words: Int32Array;
  readonly #onDestroy: () => void;
  readonly #outstanding = new Map<number, NetworkBuffer[]>();

  /** @internal */
  constructor(table: BufferTable, id: number, onDestroy: () => void) {
    this.id = id;
    this.#table = table;
    this.#words = table.pool(id);
    this.#onDestroy = onDestroy;
  }

  get required(): number {
    return this.#words[Pool.required];
  }

  get maximum(): number {
    return this.#words[Pool.maximum];
  }

  /** How many it may have out, which changes as other pools come and go. */
  get size(): number {
    return Atomics.load(this.#words, Pool.size);
  }

  /** Requested and not yet recycled. */
  get used(): number {
    return Atomics.load(this.#words, Pool.used);
  }

  get isDestroyed(): boolean {
    return this.#table.isDestroyed || Atomics.load(this.#words, Pool.isOpen) === 0;
  }

  #outstandingOf(subpartition: number): NetworkBuffer[] {
    const buffers = this.#outstanding.get(subpartition)?.filter(({ isRecycled }) => !isRecycled) ?? [];
    this.#outstanding.set(subpartition, buffers);
    return buffers;
  }

  #isWithinLimits(subpartition: number | undefined, overdraws: boolean): boolean {
    const allowance = overdraws ? this.#words[Pool.overdraft] : 0;
    return (
      this.used < this.size + allowance &&
      (subpartition === undefined || this.#outstandingOf(subpartition).length - allowance < this.#words[Pool.cap])
    );
  }

  /** Whether `request` would give a buffer now. */
  isAvailable(subpartition?: number, overdraws = false): boolean {
    if (!this.#isWithinLimits(subpartition, overdraws)) return false;
    const exists = () =>
      this.used < this.required ? Atomics.load(this.#table.header, Header.free) > 0 : this.#table.hasSpare(1);
    if (exists()) return true;
    this.#table.markStarved();
    return exists();
  }

  /** Resolves once a request may succeed, or the pool is destroyed. */
  available(subpartition?: number): Promise<void> {
    return this.#table.until(() => this.isDestroyed || this.isAvailable(subpartition));
  }

  /** Undefined under backpressure. With `overdraws`, it may go past the pool's size and the subpartition's cap. */
  request(subpartition?: number, overdraws = false): NetworkBuffer | undefined {
    if (this.isDestroyed) throw new MillraceError('This LocalBufferPool has been destroyed.');
    const index = this.#isWithinLimits(subpartition, overdraws)
      ? this.#table.take(this.id + 1, this.used >= this.required)
      : undefined;
    if (index === undefined) return undefined;
    const buffer = new NetworkBuffer(this.#table, index);
    if (subpartition !== undefined) this.#outstanding.get(subpartition)?.push(buffer);
    return buffer;
  }

  /** Gives its share to the other pools. Buffers that are still out go back when they are recycled. */
  destroy(): void {
    if (this.isDestroyed) return;
    Atomics.store(this.#words, Pool.isOpen, 0);
    this.#onDestroy();
  }
}
