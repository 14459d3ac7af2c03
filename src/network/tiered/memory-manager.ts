import { sum } from '../../base/arrays.js';
import { MillraceError } from '../../base/errors.js';
import { checkOptionNames, checkWholeNumber } from '../../base/options.js';
import type { LocalBufferPool } from '../local-buffer-pool.js';
import type { NetworkBuffer } from '../network-buffer.js';

export interface TieredMemoryOptions {
  /** For each owner's name, the buffers that it can always have. */
  readonly guaranteed: Readonly<Record<string, number>>;
  /** The share of the pool in use from which listeners are asked to give buffers back; 0.6 by default. */
  readonly reclaimRatio?: number;
}

/**
 * Shares a producer's pool between its accumulator and its tiers. It keeps the guaranteed buffers
 * to itself once it has them, so an owner within its guarantee never waits for a consumer.
 */
export class TieredStorageMemoryManager {
  readonly #pool: LocalBufferPool;
  readonly #guaranteed: ReadonlyMap<string, number>;
  readonly #reclaimRatio: number;
  readonly #owned = new Map<string, Set<NetworkBuffer>>();
  readonly #spare: NetworkBuffer[] = [];
  readonly #listeners = new Set<() => void>();

  constructor(pool: LocalBufferPool, options: TieredMemoryOptions) {
    checkOptionNames('A TieredStorageMemoryManager', options, ['guaranteed', 'reclaimRatio']);
    this.#pool = pool;
    this.#guaranteed = new Map(Object.entries(options.guaranteed));
    this.#reclaimRatio = options.reclaimRatio ?? 0.6;
    for (const [owner, count] of this.#guaranteed) {
      checkWholeNumber(`The guarantee of ${owner}`, count, 0);
      this.#owned.set(owner, new Set());
    }
    checkWholeNumber(
      "The sum of the guarantees, which the pool's required size must cover,",
      sum(this.#guaranteed.values()),
      0,
      pool.required,
    );
  }

  #buffersOf(owner: string): Set<NetworkBuffer> {
    const buffers = this.#owned.get(owner);
    if (!buffers)
      throw new MillraceError(`${JSON.stringify(owner)} is not one of the owners that this manager was made with.`);
    return buffers;
  }

  /** How many buffers an owner holds. */
  countOf(owner: string): number {
    return this.#buffersOf(owner).size;
  }

  /** The most that an owner can hold for good without taking another's guarantee. */
  limitOf(owner: string): number {
    this.#buffersOf(owner);
    return this.#pool.size - sum([...this.#guaranteed].map(([other, count]) => (other === owner ? 0 : count)));
  }

  /** What the guarantees still promise. */
  get #promised(): number {
    return sum([...this.#guaranteed].map(([owner, count]) => Math.max(0, count - this.countOf(owner))));
  }

  /** Takes from the pool until it has the guaranteed buffers and `additional` more. Returns whether it has. */
  ensureCapacity(additional = 0): boolean {
    for (const wanted = this.#promised + additional; this.#spare.length < wanted; ) {
      const buffer = this.#pool.isAvailable() ? this.#pool.request() : undefined;
      if (!buffer) return false;
      this.#spare.push(buffer);
    }
    return true;
  }

  /** Called when the pool runs short. Returns a function that removes the listener. */
  onReclaim(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  #reclaimIfShort(): void {
    if (this.#pool.used - this.#spare.length < this.#reclaimRatio * this.#pool.size) return;
    for (const listener of this.#listeners) listener();
  }

  /** Undefined if there is none for this owner even after the listeners have been asked. */
  request(owner: string): NetworkBuffer | undefined {
    const buffers = this.#buffersOf(owner);
    const isGuaranteed = () => buffers.size < (this.#guaranteed.get(owner) ?? 0);
    const isThere = () => this.ensureCapacity(isGuaranteed() ? 0 : 1) || (isGuaranteed() && this.#spare.length > 0);
    if (!isThere()) for (const listener of this.#listeners) listener();
    const buffer = isThere() ? this.#spare.pop() : undefined;
    if (buffer) buffers.add(buffer);
    this.#reclaimIfShort();
    return buffer;
  }

  #disown(owner: string, buffer: NetworkBuffer): void {
    if (!this.#buffersOf(owner).delete(buffer)) throw new MillraceError(`${owner} does not hold this buffer.`);
  }

  transfer(buffer: NetworkBuffer, from: string, to: string): void {
    const buffers = this.#buffersOf(to);
    this.#disown(from, buffer);
    buffers.add(buffer);
  }

  /** Takes a buffer back from its owner, who must have the only reference to it. */
  recycle(buffer: NetworkBuffer, owner: string): void {
    this.#disown(owner, buffer);
    if (this.#spare.length < this.#promised) this.#spare.push(buffer);
    else buffer.recycle();
  }

  /** Lets a buffer leave, for a consumer to recycle, if another can be had in its place. Returns whether it can. */
  handOver(buffer: NetworkBuffer, owner: string): boolean {
    this.#disown(owner, buffer);
    const isReplaced = this.ensureCapacity();
    if (!isReplaced) this.#buffersOf(owner).add(buffer);
    return isReplaced;
  }

  /** Gives every buffer back to the pool, and then throws if some owner still held any. */
  release(): void {
    const leaks = [...this.#owned]
      .filter(([, buffers]) => buffers.size > 0)
      .map(([owner, { size }]) => `${owner} holds ${size}`);
    for (const buffer of [...this.#spare.splice(0), ...[...this.#owned.values()].flatMap((buffers) => [...buffers])])
      buffer.recycle();
    for (const buffers of this.#owned.values()) buffers.clear();
    if (leaks.length > 0)
      throw new MillraceError(`Buffers have leaked: ${leaks.join(', ')}. Recycle them before releasing the manager.`);
  }
}
