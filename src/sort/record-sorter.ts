import { MillraceError } from '../base/errors.js';
import type { ByteRange } from '../memory/cursor.js';
import type { DataInput } from '../memory/data-input.js';
import type { DataOutput } from '../memory/data-output.js';
import { SLACK_BYTES, SORT_SCRATCH_BYTES } from '../memory/generated/codes.js';
import type { MemoryBlock } from '../memory/memory-block.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import type { Scratch } from '../memory/scratch.js';
import { WORKSPACE_CHUNK_BYTES, type WorkingNeed, Workspace } from '../memory/workspace.js';
import type { ColumnBatch } from '../types/columns/column.js';
import { ColumnDecoder } from '../types/columns/column-decoder.js';
import { ColumnEncoder } from '../types/columns/column-encoder.js';
import { FRAME_HEADER_BYTES, FrameReader, FrameTables } from '../types/columns/frame-codec.js';
import type { IndexedSortable } from './indexed-sortable.js';
import { type SortLayout, type SortOptions, toSortLayout } from './sort-layout.js';
import { frameRecords, type MemoryStorage } from './sorted-run.js';

/**
 * What the two sorters share. A sorter fills the block it is given, which stays the caller's, and
 * takes up to 1 MiB of working memory from the block's manager until it is disposed.
 */
export abstract class RecordSorter<T> implements IndexedSortable, Iterable<T> {
  /** @internal For a sorter that is written and read in batches only. */
  static readonly need: WorkingNeed = { scratches: 1, bytes: WORKSPACE_CHUNK_BYTES + SORT_SCRATCH_BYTES };
  /** @internal */
  readonly layout: SortLayout<T>;
  /** @internal */
  readonly workspace: Workspace;
  /** @internal */
  protected readonly tables: FrameTables;
  /** @internal */
  protected readonly sortScratch: number;
  /** @internal */
  protected count = 0;
  readonly #block: MemoryBlock;
  readonly #frames: Scratch;
  #encoder: ColumnEncoder | undefined;
  #decoders: readonly [FrameReader, ColumnDecoder] | undefined;
  #isDisposed = false;

  constructor(block: MemoryBlock, options: SortOptions<T>);
  /** @internal */
  constructor(block: MemoryBlock, options: SortOptions<T> | SortLayout<T>);
  constructor(block: MemoryBlock, options: SortOptions<T> | SortLayout<T>) {
    this.#block = block;
    this.layout = toSortLayout(options);
    this.workspace = new Workspace(block.manager, block.owner.id, this.layout.batchRows);
    this.tables = new FrameTables(this.workspace, this.layout);
    this.sortScratch = this.workspace.reserve(SORT_SCRATCH_BYTES);
    this.#frames = this.workspace.scratch();
  }

  abstract readonly recordSize: number;
  /** The bytes in use. */
  abstract get occupancy(): number;
  /** Puts the records in key order. Records with equal keys keep no particular order. */
  abstract sort(): void;
  /** @internal */
  abstract get storage(): MemoryStorage;
  /** @internal */
  abstract get longestFrame(): number;
  /** @internal Adds rows from `from` on for as long as they fit, and returns where it stopped. */
  abstract writeBatch(batch: ColumnBatch, from: number): number;
  /** @internal */
  protected abstract compareEntries(left: number, right: number): number;

  /** @internal The start of the block, once the sorter is checked to be usable. */
  protected get address(): number {
    if (this.#isDisposed) throw new MillraceError('This sorter has been disposed. Make a new one.');
    return this.#block.address;
  }

  get size(): number {
    return this.count;
  }

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** In bytes. */
  get capacity(): number {
    return this.#block.sizeBytes;
  }

  get recordsPerSegment(): number {
    return Math.floor(SEGMENT_BYTES / this.recordSize);
  }

  /** Returns false, and changes nothing, if the record does not fit. */
  write(record: T): boolean {
    return this.writeAll([record]) === 1;
  }

  /** Much faster than writing one by one. Returns how many of the records fitted. */
  writeAll(records: readonly T[]): number {
    let written = 0;
    for (const batch of this.toBatches(records)) {
      const stop = this.writeBatch(batch, 0);
      written += stop;
      if (stop < batch.length) break;
    }
    return written;
  }

  /** @internal */
  toBatches(records: readonly T[]): Iterable<ColumnBatch> {
    this.#checkRange(0, 0);
    this.#encoder ??= new ColumnEncoder(this.workspace, this.layout.fields);
    return this.#encoder.encode(this.layout.takeApart?.(records) ?? [], records.length);
  }

  getRecord(index: number): T {
    const [frames] = this.frames(index, 1);
    return this.#decode(frames)[0];
  }

  *[Symbol.iterator](): Iterator<T> {
    for (const frames of this.frames()) yield* this.#decode(frames);
  }

  /** Writes records in their present order, each with its normalized key. `readFrom` reads them. */
  writeTo(output: DataOutput, start = 0, count = this.count - start): void {
    for (const frames of this.frames(start, count)) output.writeRange(this.workspace.memory, frames);
  }

  /** Reads one record that a sorter of the same type and keys wrote with `writeTo`. */
  readFrom(input: DataInput): T {
    this.#checkRange(0, 0);
    const payload = input.readBytes(input.readInt());
    const length = FRAME_HEADER_BYTES + payload.length;
    const address = this.#frames.ensure(length + SLACK_BYTES);
    this.workspace.memory.view.setInt32(address, payload.length);
    this.workspace.memory.bytes.set(payload, address + FRAME_HEADER_BYTES);
    return this.#decode({ address, length })[0];
  }

  /** @internal Records as keyed frames. */
  *frames(start = 0, count = this.count - start): Generator<ByteRange> {
    for (let from = start, to = start + count; this.#checkRange(start, count) && from < to; ) {
      from = this.#frames.fill(from, (cursor) => frameRecords(this.workspace.kernels, this.storage, from, to, cursor));
      yield this.#frames.written;
    }
    this.#frames.shrink();
  }

  #decode(frames: ByteRange): T[] {
    this.#decoders ??= [
      new FrameReader(this.workspace, this.layout),
      new ColumnDecoder(this.workspace, this.layout.fields),
    ];
    const [reader, decoder] = this.#decoders;
    const records: T[] = [];
    for (const batch of reader.read(frames)) records.push(...this.layout.build(decoder.decode(batch), batch.length));
    return records;
  }

  compare(left: number, right: number): number {
    return this.compareEntries(this.#entry(left), this.#entry(right));
  }

  compareAt(leftSegment: number, leftOffset: number, rightSegment: number, rightOffset: number): number {
    return this.compare(this.#indexAt(leftSegment, leftOffset), this.#indexAt(rightSegment, rightOffset));
  }

  swap(left: number, right: number): void {
    this.workspace.kernels.swapBytes(this.#entry(left), this.#entry(right), this.recordSize);
  }

  swapAt(leftSegment: number, leftOffset: number, rightSegment: number, rightOffset: number): void {
    this.swap(this.#indexAt(leftSegment, leftOffset), this.#indexAt(rightSegment, rightOffset));
  }

  #indexAt(segment: number, offset: number): number {
    if (offset < 0 || offset % this.recordSize !== 0 || offset + this.recordSize > SEGMENT_BYTES) {
      throw new RangeError(`No record starts at offset ${offset}: they are ${this.recordSize} bytes apart.`);
    }
    return segment * this.recordsPerSegment + offset / this.recordSize;
  }

  #entry(index: number): number {
    this.#checkRange(index, 1);
    return this.storage.address + index * this.recordSize;
  }

  #checkRange(start: number, count: number): boolean {
    if (this.address > 0 && start >>> 0 === start && count >>> 0 === count && start + count <= this.count) return true;
    throw new RangeError(
      `The sorter holds ${this.count} records, so index ${start}${count === 1 ? '' : ` with a count of ${count}`} is out of range.`,
    );
  }

  /** Empties the sorter for reuse. */
  reset(): void {
    this.count = 0;
  }

  /** Gives back the working memory. The block is the caller's to release. */
  dispose(): void {
    this.#isDisposed = true;
    this.count = 0;
    this.workspace.release();
  }
}
