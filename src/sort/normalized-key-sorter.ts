import { SORT_ENTRY_BYTES } from '../memory/generated/codes.js';
import type { ColumnBatch } from '../types/columns/column.js';
import { RecordSorter } from './record-sorter.js';
import type { MemoryStorage } from './sorted-run.js';

/**
 * Sorts records of any length without moving them. Records fill the block from its start, and an
 * index of key prefixes from its end; where two prefixes tie, the whole keys are compared.
 */
export class NormalizedKeySorter<T> extends RecordSorter<T> {
  readonly recordSize: number = SORT_ENTRY_BYTES;
  readonly #output = this.workspace.cursor();
  #recordBytes = 0;
  #longestFrame = 0;
  /** The index grows downwards, so it runs backwards for as long as records are being added. */
  #isIndexBackwards = true;

  get occupancy(): number {
    return this.#recordBytes + this.count * SORT_ENTRY_BYTES;
  }

  /** @internal */
  get longestFrame(): number {
    return this.#longestFrame;
  }

  /** @internal */
  get storage(): MemoryStorage {
    return { kind: 'indexed', address: this.#index(false) };
  }

  #index(backwards: boolean): number {
    const address = this.address + this.capacity - this.count * SORT_ENTRY_BYTES;
    if (this.#isIndexBackwards !== backwards) this.workspace.kernels.reverseEntries(address, this.count);
    this.#isIndexBackwards = backwards;
    return address;
  }

  /** @internal */
  writeBatch({ columns, length }: ColumnBatch, from: number): number {
    const { kernels } = this.workspace;
    const keys = this.tables.keys(columns);
    const rest = this.tables.rest(columns);
    // Room for the rows' entries is set aside first; as the block fills, fewer rows are tried at a time.
    for (let rows = length - from; rows > 0; rows = Math.min(rows, length - from)) {
      const top = this.#index(true);
      const start = this.address + this.#recordBytes;
      const room = Math.max(0, top - rows * SORT_ENTRY_BYTES - start);
      const written = kernels.writeFrames(keys, rest, 0, from, from + rows, this.#output.set(start, room)) - from;
      this.#longestFrame = Math.max(this.#longestFrame, kernels.indexFrames(start, written, top));
      this.#recordBytes += this.#output.position - start;
      this.count += written;
      from += written;
      if (written < rows) rows >>= 1;
    }
    return from;
  }

  sort(): void {
    this.workspace.kernels.sortEntries(this.#index(false), this.count, this.sortScratch);
  }

  /** @internal */
  protected compareEntries(left: number, right: number): number {
    return this.workspace.kernels.compareEntries(left, right);
  }

  override reset(): void {
    super.reset();
    this.#recordBytes = 0;
    this.#longestFrame = 0;
  }
}
