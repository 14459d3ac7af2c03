/**
 * Records that can be compared and swapped by index, or by where their index entry lies: entry `i`
 * is in segment `i / recordsPerSegment`, at offset `i % recordsPerSegment * recordSize`.
 */
export interface IndexedSortable {
  readonly size: number;
  /** The bytes that a swap moves. */
  readonly recordSize: number;
  readonly recordsPerSegment: number;
  /** Negative if record `left` comes first, 0 if the keys are equal. */
  compare(left: number, right: number): number;
  compareAt(leftSegment: number, leftOffset: number, rightSegment: number, rightOffset: number): number;
  swap(left: number, right: number): void;
  swapAt(leftSegment: number, leftOffset: number, rightSegment: number, rightOffset: number): void;
}
