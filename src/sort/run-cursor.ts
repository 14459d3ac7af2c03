import type { ByteRange, Cursor } from '../memory/cursor.js';
import type { Kernels } from '../memory/generated/kernels.js';
import type { SpillReader } from '../memory/spill.js';
import { frameRecords, type SortedRun } from './sorted-run.js';

/** A KeyRange whose bounds are in the linear memory. */
export interface PlacedRange {
  readonly lower: ByteRange | undefined;
  readonly upper: ByteRange | undefined;
}

/** Reads the frames of one run that lie in a range of keys, a buffer at a time. */
export class RunCursor {
  #lower: ByteRange | undefined;

  /** `buffer` holds the run's longest frame, and slack. `output` is scratch, and may be shared. */
  constructor(
    private readonly kernels: Kernels,
    private readonly run: SortedRun,
    private readonly file: SpillReader | undefined,
    private position: number,
    private readonly range: PlacedRange,
    private readonly buffer: ByteRange,
    private readonly output: Cursor,
  ) {
    this.#lower = range.lower;
  }

  /** Whole frames; none at the end of the range. */
  next(): ByteRange {
    while (this.position < this.run.end) {
      let { address } = this.buffer;
      let length = this.#fill();
      if (this.#lower) {
        const skipped = this.#measureBelow(address, length, this.#lower);
        if (skipped === length) continue;
        this.#lower = undefined;
        address += skipped;
        length -= skipped;
      }
      const kept = this.range.upper ? this.#measureBelow(address, length, this.range.upper) : length;
      if (kept < length) this.position = this.run.end;
      return { address, length: kept };
    }
    return { address: 0, length: 0 };
  }

  #measureBelow(address: number, length: number, bound: ByteRange): number {
    return this.kernels.measureFrames(address, length, bound.address, bound.length);
  }

  #fill(): number {
    const { storage, end } = this.run;
    const { address, length } = this.buffer;
    if (storage.kind !== 'file') {
      this.position = frameRecords(this.kernels, storage, this.position, end, this.output.set(address, length));
      return this.output.position - address;
    }
    const filled = (this.file as SpillReader).readFrames(this.buffer, this.position, end);
    if (filled === 0) throw (this.file as SpillReader).damaged();
    this.position += filled;
    return filled;
  }
}
