import { range } from '../../base/arrays.js';
import type { Work } from '../../base/work.js';
import type { SpillSpace, SpillWriter } from '../../memory/spill.js';
import { type ChannelEvent, EVENT_KINDS } from '../channel.js';
import { BROADCAST } from '../result-partition.js';
import type { FinishedBuffer } from './accumulators.js';
import type { TieredStorageMemoryManager } from './memory-manager.js';
import type { ShuffleFiles } from './shuffle-files.js';

export const DISK = 'disk';
/** Bounds the index of one file, which is kept on the heap until the file is complete. */
const MOST_INDEX_NUMBERS = 2 ** 18;

/** Holds finished buffers until memory is short, then writes them by subpartition, so that each consumer reads few, long stretches. */
export class DiskTier {
  #cached: FinishedBuffer[] = [];
  #index: number[][];
  #indexNumbers = 0;
  #writer: SpillWriter | undefined;
  #isShort = false;
  /** The subpartitions that have something in the file which is not complete yet. */
  readonly #inOpenFile = new Set<number>();

  constructor(
    private readonly manager: TieredStorageMemoryManager,
    private readonly spill: SpillSpace,
    private readonly files: ShuffleFiles,
    subpartitions: number,
    private readonly fileBytes: number,
  ) {
    this.#index = range(subpartitions).map(() => []);
    manager.onReclaim(() => {
      this.#isShort = true;
    });
  }

  /** Whether a consumer has to wait for a file that is not complete. */
  holds(subpartition: number): boolean {
    return this.#inOpenFile.has(subpartition) || this.#inOpenFile.has(BROADCAST);
  }

  *write(finished: FinishedBuffer, from: string): Work {
    const { manager } = this;
    const [first] = this.#cached;
    manager.transfer(finished.buffer, from, DISK);
    // Sorting by subpartition must not move anything past a broadcast.
    const isOtherKind = first && (first.subpartition === BROADCAST) !== (finished.subpartition === BROADCAST);
    this.#cached.push(finished);
    this.#inOpenFile.add(finished.subpartition);
    if (isOtherKind) yield* this.#writeCached(this.#cached.length - 1);
    if (this.#isShort || !manager.ensureCapacity()) yield* this.#writeCached();
    if ((this.#writer?.output.length ?? 0) >= this.fileBytes || this.#indexNumbers >= MOST_INDEX_NUMBERS)
      yield* this.completeFile();
  }

  *writeEvent(subpartition: number, { kind, value }: ChannelEvent): Work {
    yield* this.#writeCached();
    this.#inOpenFile.add(subpartition);
    this.#note(subpartition, ~EVENT_KINDS.indexOf(kind), value);
  }

  #note(subpartition: number, offset: number, length: number): void {
    for (const entries of subpartition === BROADCAST ? this.#index : [this.#index[subpartition]]) {
      const last = entries.length - 2;
      if (offset >= 0 && entries[last] >= 0 && entries[last] + entries[last + 1] === offset) {
        entries[last + 1] += length;
      } else {
        entries.push(offset, length);
        this.#indexNumbers += 2;
      }
    }
  }

  *#writeCached(count = this.#cached.length): Work {
    this.#isShort = false;
    if (count === 0) return;
    this.#writer ??= yield* this.spill.create(this.files.dataPath(this.files.count));
    const { output } = this.#writer;
    for (const { subpartition, buffer, length } of this.#cached
      .slice(0, count)
      .sort((left, right) => left.subpartition - right.subpartition)) {
      this.#note(subpartition, output.length, length);
      output.writeRange(buffer.memory, { address: buffer.address, length });
    }
    for (const { buffer } of this.#cached.splice(0, count)) this.manager.recycle(buffer, DISK);
  }

  /** Lets the consumers read everything so far. */
  *completeFile(): Work {
    if (this.#inOpenFile.size === 0) return;
    yield* this.#writeCached();
    this.#writer?.finish();
    this.#writer = undefined;
    const starts = [this.#index.length + 1];
    for (const entries of this.#index) starts.push(starts[starts.length - 1] + entries.length);
    const indexWriter = yield* this.spill.create(this.files.indexPath(this.files.count));
    indexWriter.output.writeBytes(new Uint8Array(Float64Array.from([starts, ...this.#index].flat()).buffer));
    indexWriter.finish();
    this.#index = this.#index.map(() => []);
    this.#indexNumbers = 0;
    this.#inOpenFile.clear();
    this.files.add();
  }

  close(): void {
    for (const { buffer } of this.#cached.splice(0)) this.manager.recycle(buffer, DISK);
  }
}
