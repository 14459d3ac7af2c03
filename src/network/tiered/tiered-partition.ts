import { range } from '../../base/arrays.js';
import { MIB } from '../../base/units.js';
import { type Work, waitUntil } from '../../base/work.js';
import type { SpillSpace } from '../../memory/spill.js';
import type { Channel, ChannelEntry, ChannelEvent } from '../channel.js';
import type { LocalBufferPool } from '../local-buffer-pool.js';
import { BROADCAST, type RecordCutter, type ResultPartition } from '../result-partition.js';
import {
  type BufferAccumulator,
  type FinishedBuffers,
  HashBufferAccumulator,
  SortBufferAccumulator,
} from './accumulators.js';
import { DISK, DiskTier } from './disk-tier.js';
import { TieredStorageMemoryManager } from './memory-manager.js';
import type { ShuffleFiles } from './shuffle-files.js';

/** With more subpartitions than this, a buffer for each costs more than sorting does. */
const MOST_HASHED_SUBPARTITIONS = 16;
/** A hybrid consumer can start on a file as soon as it is complete; a blocking one has no reason to. */
const FILE_BYTES = { hybrid: 8 * MIB, blocking: 512 * MIB };

export interface TieredSettings {
  readonly type: 'hybrid' | 'blocking';
  readonly subpartitions: number;
  /** One for each subpartition if the consumers run at the same time, which allows the memory tier. */
  readonly channels: readonly Channel[];
  readonly files: ShuffleFiles;
}

/** The buffers that a producer requires. */
export function tieredBuffersFor(subpartitions: number): number {
  return Math.min(subpartitions, MOST_HASHED_SUBPARTITIONS);
}

/**
 * Never waits for a consumer. A buffer goes to it through memory while there is room, and to disk
 * otherwise; a subpartition returns to memory once all of its data on disk can be read.
 */
export class TieredPartition implements ResultPartition {
  readonly #manager: TieredStorageMemoryManager;
  readonly #accumulator: BufferAccumulator;
  readonly #disk: DiskTier;
  /** For each channel, the files that its consumer has been told of. */
  readonly #announced: number[];
  #hasBuffers = false;

  constructor(
    private readonly settings: TieredSettings,
    pool: LocalBufferPool,
    spill: SpillSpace,
    cutFrames: RecordCutter,
  ) {
    const { type, subpartitions, files, channels } = settings;
    const buffers = tieredBuffersFor(subpartitions);
    this.#manager = new TieredStorageMemoryManager(pool, { guaranteed: { accumulator: buffers, [DISK]: 0 } });
    // A consumer that reads as the data comes should not wait for the other half of a record.
    const options = { subpartitions, cutFrames, records: type === 'hybrid' ? 'whole' : 'partial' } as const;
    this.#accumulator =
      subpartitions > buffers
        ? new SortBufferAccumulator(this.#manager, { ...options, buffers })
        : new HashBufferAccumulator(this.#manager, options);
    this.#disk = new DiskTier(this.#manager, spill, files, subpartitions, FILE_BYTES[type]);
    this.#announced = channels.map(() => 0);
  }

  get subpartitionCount(): number {
    return this.settings.subpartitions;
  }

  get isClosed(): boolean {
    return this.settings.channels.length > 0 && this.settings.channels.every((channel) => channel.isClosed);
  }

  *write(subpartition: number, frames: Uint8Array): Work {
    if (!this.#hasBuffers) yield* waitUntil('backpressured', () => this.#manager.ensureCapacity());
    this.#hasBuffers = true;
    yield* this.#store(this.#accumulator.append(subpartition, frames));
  }

  #subpartitionsOf(subpartition: number): number[] {
    return subpartition === BROADCAST ? range(this.subpartitionCount) : [subpartition];
  }

  /** There must be room for the entry, and for announcing files before it. */
  #canUseMemory(subpartition: number): boolean {
    return (this.settings.channels[subpartition]?.room ?? 0) >= 2 && !this.#disk.holds(subpartition);
  }

  #push(subpartition: number, entry: ChannelEntry): void {
    const channel = this.settings.channels[subpartition];
    const { count } = this.settings.files;
    if (this.#announced[subpartition] < count) channel.push({ kind: 'files', value: count });
    this.#announced[subpartition] = count;
    channel.push(entry);
    channel.wakeConsumer();
  }

  *#store(buffers: FinishedBuffers): Work {
    const { owner } = this.#accumulator;
    for (const finished of buffers) {
      const { buffer } = finished;
      const subpartitions = this.#subpartitionsOf(finished.subpartition);
      if (subpartitions.every((own) => this.#canUseMemory(own)) && this.#manager.handOver(buffer, owner)) {
        for (const own of subpartitions) this.#push(own, { kind: 'buffer', ...buffer.retain().reference });
        buffer.recycle();
      } else {
        yield* this.#disk.write(finished, owner);
      }
    }
  }

  *writeEvent(event: ChannelEvent): Work {
    yield* this.#store(this.#accumulator.flush());
    for (const subpartition of this.#subpartitionsOf(BROADCAST)) {
      if (this.#canUseMemory(subpartition)) this.#push(subpartition, event);
      else yield* this.#disk.writeEvent(subpartition, event);
    }
  }

  flush(): void {}

  *finish(): Work {
    yield* this.#store(this.#accumulator.flush());
    yield* this.#disk.completeFile();
    this.settings.files.finish(this.settings.channels);
  }

  close(): void {
    this.#accumulator.close();
    this.#disk.close();
    this.#manager.release();
  }
}
