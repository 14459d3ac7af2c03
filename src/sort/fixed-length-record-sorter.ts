import { PlanError } from '../base/errors.js';
import { SLACK_BYTES } from '../memory/generated/codes.js';
import type { MemoryBlock } from '../memory/memory-block.js';
import { type ColumnBatch, cellFormatOf, isView } from '../types/columns/column.js';
import { type FrameLayout, KEYED_FRAME_HEADER_BYTES, restColumns } from '../types/columns/frame-codec.js';
import type { Type } from '../types/type.js';
import { RecordSorter } from './record-sorter.js';
import { type SortLayout, type SortOptions, toSortLayout } from './sort-layout.js';
import type { MemoryStorage } from './sorted-run.js';

/** A decimal's length prefix, 16 bytes of digits and its scale. */
const LONGEST_DECIMAL_BYTES = 24;

function widthOf(type: Type): number {
  return cellFormatOf(type).width + cellFormatOf(type).lowWidth;
}

/** The bytes of a record and of its key, or undefined if records differ in length. */
export function fixedLengthOf(layout: FrameLayout): { stride: number; keyBytes: number } | undefined {
  const { types, keys = [] } = layout;
  if (types.some(isView)) return undefined;
  const keyBytes = keys.reduce(
    (sum, { column }) => sum + widthOf(types[column]) + (types[column].isNullable ? 1 : 0),
    0,
  );
  const rest = restColumns(layout).map((column) => types[column]);
  const restBytes = rest.reduce(
    (sum, type) => sum + (type.shape.kind === 'decimal' ? LONGEST_DECIMAL_BYTES : widthOf(type)),
    0,
  );
  return { stride: keyBytes + ((rest.length + 9) >> 3) + restBytes, keyBytes };
}

/** Sorts records of one length in place, with no index. Each starts with its key fields, normalized. */
export class FixedLengthRecordSorter<T> extends RecordSorter<T> {
  readonly recordSize: number;
  readonly #keyBytes: number;

  constructor(block: MemoryBlock, options: SortOptions<T>);
  /** @internal */
  constructor(block: MemoryBlock, options: SortLayout<T>);
  constructor(block: MemoryBlock, options: SortOptions<T> | SortLayout<T>) {
    const layout = toSortLayout(options);
    const lengths = fixedLengthOf(layout);
    if (!lengths)
      throw new PlanError('Records with text, bytes or nested fields differ in length. Use a NormalizedKeySorter.');
    super(block, layout);
    this.recordSize = lengths.stride;
    this.#keyBytes = lengths.keyBytes;
  }

  get occupancy(): number {
    return this.count * this.recordSize;
  }

  /** @internal */
  get longestFrame(): number {
    return KEYED_FRAME_HEADER_BYTES + this.recordSize;
  }

  /** @internal */
  get storage(): MemoryStorage {
    return { kind: 'fixed', address: this.address, stride: this.recordSize, keyBytes: this.#keyBytes };
  }

  /** @internal */
  writeBatch({ columns, length }: ColumnBatch, from: number): number {
    const to = Math.min(length, from + Math.floor((this.capacity - SLACK_BYTES - this.occupancy) / this.recordSize));
    const target = this.address + this.occupancy;
    this.workspace.kernels.writeFixedRecords(
      this.tables.keys(columns),
      this.tables.rest(columns),
      from,
      to,
      target,
      this.recordSize,
    );
    this.count += to - from;
    return to;
  }

  sort(): void {
    this.workspace.kernels.sortRecords(this.address, this.count, this.recordSize, this.#keyBytes, this.sortScratch);
  }

  /** @internal */
  protected compareEntries(left: number, right: number): number {
    return this.workspace.kernels.compareBytes(left, this.#keyBytes, right, this.#keyBytes);
  }
}
