import type { MemoryBlock } from '../memory/memory-block.js';
import { FixedLengthRecordSorter, fixedLengthOf } from './fixed-length-record-sorter.js';
import { NormalizedKeySorter } from './normalized-key-sorter.js';
import type { RecordSorter } from './record-sorter.js';
import type { SortLayout } from './sort-layout.js';

/** Past this, swapping whole records costs more than an index does. */
const LONGEST_IN_PLACE_BYTES = 32;

export function sortsInPlace(layout: SortLayout): boolean {
  return (fixedLengthOf(layout)?.stride ?? Number.POSITIVE_INFINITY) <= LONGEST_IN_PLACE_BYTES;
}

export function createSorter(block: MemoryBlock, layout: SortLayout): RecordSorter<unknown> {
  return sortsInPlace(layout) ? new FixedLengthRecordSorter(block, layout) : new NormalizedKeySorter(block, layout);
}
