export { FixedLengthRecordSorter } from '../sort/fixed-length-record-sorter.js';
export type { GroupFunction } from '../sort/group-reader.js';
export { GroupReduceCombineDriver } from '../sort/group-reduce-combine-driver.js';
export type { IndexedSortable } from '../sort/indexed-sortable.js';
export { NormalizedKeySorter } from '../sort/normalized-key-sorter.js';
export type { RecordSorter } from '../sort/record-sorter.js';
export { desc, type SortOptions } from '../sort/sort-layout.js';
