import type { Doorbells } from '../mailbox/doorbells.js';
import type { MemoryBlock } from '../memory/memory-block.js';

/** The shared words of a local pool. */
const Pool = { task: 0, required: 1, maximum: 2, size: 3, used: 4, words: 5 } as const;
const FREE = 0;

/**
 * A fixed set of segments that carry records between tasks. A producer takes them through its
 * local pool and a consumer, on any thread, recycles them. A producer whose pool is used up waits,
 * which is what slows a source down to the pace of its sink.
 */
export class NetworkBufferPool {
  /** For each buffer, its local pool's id plus one. */
  readonly #holders: Int32Array;
  readonly #pools: Int32Array;

  static wordsFor(buffers: number, localPools: number): number {
    return buffers + localPools * Pool.words;
  }

  constructor(
    readonly block: MemoryBlock,
    words: Int32Array,
    private readonly doorbells: Doorbells,
  ) {
    this.#holders = words.subarray(0, block.segmentCount);
    this.#pools = words.subarray(block.segmentCount);
  }

  get totalBuffers(): number {
    return this.#holders.length;
  }

  get usedBuffers(): number {
    return this.#holders.reduce((used, holder) => used + (holder === FREE ? 0 : 1), 0);
  }

  #wordsOf(id: number): Int32Array {
    return this.#pools.subarray(id * Pool.words, (id + 1) * Pool.words);
  }

  /** Sets up all local pools. Each gets what it requires, and a share of the rest by how much more it can use. */
  distribute(pools: readonly { task: number; required: number; maximum: number }[]): void {
    const free = pools.reduce((left, pool) => left - pool.required, this.totalBuffers);
    const capacities = pools.map((pool) => Math.min(free, pool.maximum - pool.required));
    const totalCapacity = capacities.reduce((sum, capacity) => sum + capacity, 0);
    let runningCapacity = 0;
    let given = 0;
    for (const [id, { task, required, maximum }] of pools.entries()) {
      runningCapacity += capacities[id];
      const extra =
        totalCapacity === 0 ? 0 : Math.floor((Math.min(free, totalCapacity) * runningCapacity) / totalCapacity) - given;
      given += extra;
      this.#wordsOf(id).set([task, required, maximum, required + extra]);
    }
  }

  localPool(id: number): LocalBufferPool {
    return new LocalBufferPool(id, this.#wordsOf(id), this.#holders);
  }

  recycle(buffer: number): void {
    const words = this.#wordsOf(Atomics.exchange(this.#holders, buffer, FREE) - 1);
    Atomics.sub(words, Pool.used, 1);
    this.doorbells.ringTask(words[Pool.task]);
  }
}

/** One producer's share of the NetworkBufferPool. */
export class LocalBufferPool {
  constructor(
    private readonly id: number,
    private readonly words: Int32Array,
    private readonly holders: Int32Array,
  ) {}

  get isAvailable(): boolean {
    return Atomics.load(this.words, Pool.used) < Atomics.load(this.words, Pool.size);
  }

  /** A buffer's number, or undefined under backpressure. */
  request(): number | undefined {
    if (!this.isAvailable) return undefined;
    // The sizes add up to no more than the total, so one is free. Low numbers are tried first
    // because they are the likeliest to be in the cache.
    for (let buffer = 0; ; buffer = (buffer + 1) % this.holders.length) {
      if (Atomics.load(this.holders, buffer) !== FREE) continue;
      if (Atomics.compareExchange(this.holders, buffer, FREE, this.id + 1) !== FREE) continue;
      Atomics.add(this.words, Pool.used, 1);
      return buffer;
    }
  }
}
