import { sum } from '../base/arrays.js';
import type { Clock } from '../base/clock.js';
import { MemoryBudgetError, MillraceError } from '../base/errors.js';
import { checkOptionNames, checkWholeNumber } from '../base/options.js';
import { systemClock } from '../base/system-clock.js';
import { type Duration, formatSize, parseDuration } from '../base/units.js';
import type { BlockReference, MemoryBlock } from '../memory/memory-block.js';
import { type MemoryManager, segmentsFor } from '../memory/memory-manager.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import { BufferTable, Header, Pool, UNPOOLED, type Wakers } from './buffer-table.js';
import { LocalBufferPool, type LocalPoolOptions } from './local-buffer-pool.js';
import { type BufferReference, NetworkBuffer } from './network-buffer.js';

export interface NetworkBufferPoolOptions {
  readonly buffers: number;
  /** Called when the pools' maximums come to more than there is, which slows them down. */
  readonly onWarning?: (warning: string) => void;
  /** @internal */
  readonly localPools?: number;
  /** @internal */
  readonly engine?: { readonly wakers: Wakers; readonly clock: Clock };
}

/** What another thread needs, besides the memory, to attach to a pool. */
export interface NetworkBufferPoolHandle {
  readonly buffers: BlockReference;
  readonly words: BlockReference;
}

export interface NetworkUsage {
  readonly total: number;
  readonly used: number;
  /** By the local pools together, and by unpooled requests. */
  readonly required: number;
  /** The same for their maximums, where they have one. */
  readonly demanded: number;
  readonly localPools: number;
}

const UNLIMITED = 2 ** 30;
const DEFAULT_LOCAL_POOLS = 1024;

/**
 * A fixed set of segments that carry records between tasks. A producer whose share is used up waits,
 * which is what slows a source to the pace of its sink. Pools are created and destroyed, and unpooled
 * buffers requested, on the thread that created it; buffers are used on any.
 */
export class NetworkBufferPool {
  readonly #table: BufferTable;
  readonly #words: MemoryBlock;
  readonly #clock: Clock;
  readonly #onWarning: ((warning: string) => void) | undefined;
  #unpooled = 0;
  #isOverdemanded = false;

  /** @internal */
  static segmentsFor(buffers: number, localPools: number): number {
    return buffers + segmentsFor(4 * BufferTable.wordsFor(buffers, localPools));
  }

  static create(memory: MemoryManager, options: NetworkBufferPoolOptions): NetworkBufferPool {
    checkOptionNames('A NetworkBufferPool', options, ['buffers', 'onWarning', 'localPools', 'engine']);
    const { buffers, localPools = DEFAULT_LOCAL_POOLS } = options;
    checkWholeNumber('The number of buffers', buffers, 0);
    const block = memory.allocate(NetworkBufferPool.segmentsFor(buffers, localPools), { purpose: 'network' });
    const words = block.slice(buffers);
    memory.memory.range(words.address, words.sizeBytes).fill(0);
    memory.memory.int32[words.address / 4 + Header.free] = buffers;
    return new NetworkBufferPool(block.slice(0, buffers), words, options);
  }

  static attach(memory: MemoryManager, handle: NetworkBufferPoolHandle): NetworkBufferPool;
  /** @internal */
  static attach(
    memory: MemoryManager,
    handle: NetworkBufferPoolHandle,
    engine: NetworkBufferPoolOptions['engine'],
  ): NetworkBufferPool;
  static attach(
    memory: MemoryManager,
    handle: NetworkBufferPoolHandle,
    engine?: NetworkBufferPoolOptions['engine'],
  ): NetworkBufferPool {
    return new NetworkBufferPool(memory.adopt(handle.buffers), memory.adopt(handle.words), engine ? { engine } : {});
  }

  private constructor(
    buffers: MemoryBlock,
    words: MemoryBlock,
    { engine, onWarning }: Partial<NetworkBufferPoolOptions>,
  ) {
    this.#table = new BufferTable(
      buffers,
      words.manager.memory.words(words.address, words.sizeBytes / 4),
      engine?.wakers,
    );
    this.#words = words;
    this.#clock = engine?.clock ?? systemClock();
    this.#onWarning = onWarning;
  }

  get handle(): NetworkBufferPoolHandle {
    return { buffers: this.#table.block.reference, words: this.#words.reference };
  }

  /** @internal */
  get table(): BufferTable {
    return this.#table;
  }

  get isDestroyed(): boolean {
    return this.#table.isDestroyed;
  }

  usage(): NetworkUsage {
    const pools = this.#table.openPools();
    const total = this.#table.block.segmentCount;
    return {
      total,
      used: total - Atomics.load(this.#table.header, Header.free),
      required: this.#unpooled + sum(pools.map((pool) => pool[Pool.required])),
      demanded:
        this.#unpooled +
        sum(pools.map((pool) => pool[pool[Pool.maximum] === UNLIMITED ? Pool.required : Pool.maximum])),
      localPools: pools.length,
    };
  }

  /** Resolves once some buffer is free, or the pool is destroyed. */
  available(): Promise<void> {
    return this.#table.until(() => this.isDestroyed || Atomics.load(this.#table.header, Header.free) > 0);
  }

  #checkRoomFor(count: number): void {
    if (this.isDestroyed) throw new MillraceError('This NetworkBufferPool has been destroyed.');
    const { total, required } = this.usage();
    if (required + count <= total) return;
    const needed = (required + count) * SEGMENT_BYTES;
    throw new MemoryBudgetError(
      `${count} network buffers are required, but only ${total - required} of ${total} are not spoken for. ` +
        `Give the pool ${required + count} buffers, which is ${formatSize(needed)}.`,
      needed,
    );
  }

  createLocalPool(options: LocalPoolOptions): LocalBufferPool {
    checkOptionNames('A local pool', options, ['required', 'maximum', 'maxPerSubpartition', 'overdraft', 'task']);
    const { required, maximum = UNLIMITED, maxPerSubpartition = UNLIMITED, overdraft = 0, task = 0 } = options;
    checkWholeNumber("A local pool's required size", required, 1, UNLIMITED);
    checkWholeNumber("A local pool's maximum", maximum, required, UNLIMITED);
    checkWholeNumber('maxPerSubpartition', maxPerSubpartition, 1, UNLIMITED);
    checkWholeNumber('overdraft', overdraft, 0, UNLIMITED);
    this.#checkRoomFor(required);
    const id = this.#unusedId();
    this.#table.pool(id).set([1, task, required, maximum, required, 0, overdraft, maxPerSubpartition]);
    this.#redistribute();
    return this.localPool(id);
  }

  /** New ids come first, so that a stale LocalBufferPool is unlikely to meet a new pool. */
  #unusedId(): number {
    const { header, poolCapacity } = this.#table;
    if (header[Header.poolCount] < poolCapacity) return header[Header.poolCount]++;
    for (let id = 0; id < poolCapacity; id++)
      if (!this.#table.pool(id)[Pool.isOpen] && !this.#table.pool(id)[Pool.used]) return id;
    throw new MillraceError(
      `A NetworkBufferPool can have at most ${poolCapacity} local pools. Destroy those that are done with.`,
    );
  }

  /** The pool with this `id`, for the thread that is to request from it. */
  localPool(id: number): LocalBufferPool {
    checkWholeNumber("A local pool's id", id, 0, this.#table.header[Header.poolCount] - 1);
    return new LocalBufferPool(this.#table, id, () => this.#redistribute());
  }

  /** Takes over a reference that another thread has passed on. */
  adopt({ index, generation }: BufferReference): NetworkBuffer {
    return new NetworkBuffer(this.#table, index, generation);
  }

  /** Each pool gets what it requires, and a share of the rest by how much more it can use. */
  #redistribute(): void {
    const pools = this.#table.openPools();
    const { total, required, demanded } = this.usage();
    const free = total - required;
    const capacities = pools.map((pool) => Math.min(free, pool[Pool.maximum] - pool[Pool.required]));
    const totalCapacity = sum(capacities);
    let runningCapacity = 0;
    let given = 0;
    for (const [index, pool] of pools.entries()) {
      runningCapacity += capacities[index];
      const extra =
        totalCapacity === 0 ? 0 : Math.floor((Math.min(free, totalCapacity) * runningCapacity) / totalCapacity) - given;
      given += extra;
      Atomics.store(pool, Pool.size, pool[Pool.required] + extra);
    }
    Atomics.store(this.#table.header, Header.totalRequired, required - this.#unpooled);
    this.#table.wakeAll();
    if (demanded > total && !this.#isOverdemanded) {
      this.#onWarning?.(
        `The exchanges could use ${demanded} network buffers, and there are ${total}. More memory may make them faster.`,
      );
    }
    this.#isOverdemanded = demanded > total;
  }

  /**
   * Buffers outside any local pool, whose shares shrink to make room. If the buffers are out on loan,
   * it waits for them. It gives all of them or none; they go back through `recycleUnpooled`.
   */
  async requestUnpooled(
    count: number,
    { timeout = '30s' }: { readonly timeout?: Duration } = {},
  ): Promise<NetworkBuffer[]> {
    checkWholeNumber('The number of unpooled buffers', count, 0);
    const timeoutMs = parseDuration('timeout', timeout);
    this.#checkRoomFor(count);
    this.#unpooled += count;
    this.#redistribute();
    const buffers: NetworkBuffer[] = [];
    const collect = () => {
      while (buffers.length < count && !this.isDestroyed) {
        const index = this.#table.take(UNPOOLED, true);
        if (index === undefined) break;
        buffers.push(new NetworkBuffer(this.#table, index));
      }
      return buffers.length === count;
    };
    if (collect()) return buffers;

    let isLate = false;
    const cancel = this.#clock.schedule(timeoutMs, () => {
      isLate = true;
      this.#table.announceChange();
    });
    await this.#table.until(() => collect() || isLate || this.isDestroyed);
    cancel();
    if (buffers.length === count) return buffers;
    this.#checkRoomFor(0);
    this.#unpooled -= count - buffers.length;
    this.recycleUnpooled(buffers);
    throw new MillraceError(
      `Only ${buffers.length} of ${count} network buffers came free within ${timeoutMs} ms; the others are held by local pools. ` +
        'Recycle those, give the pool more buffers, or allow more time.',
    );
  }

  recycleUnpooled(buffers: readonly NetworkBuffer[]): void {
    for (const buffer of buffers) buffer.recycle();
    this.#unpooled -= buffers.length;
    this.#redistribute();
  }

  /** Ends every wait, and gives the segments back to their manager. */
  destroy(): void {
    if (this.isDestroyed) return;
    this.#table.isDestroyedHere = true;
    Atomics.store(this.#table.header, Header.isDestroyed, 1);
    this.#table.wakeAll();
    this.#table.block.release();
    this.#words.release();
  }
}
