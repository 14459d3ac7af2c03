import type { Kernels } from '../memory/generated/kernels.js';

/** Records in the linear memory, addressed by index. */
export type MemoryStorage =
  | { readonly kind: 'indexed'; readonly address: number }
  | { readonly kind: 'fixed'; readonly address: number; readonly stride: number; readonly keyBytes: number };

/** A sample of a run, from which reading can start. */
export interface RunMark {
  /** At most MARK_KEY_BYTES of the record's key. */
  readonly key: Uint8Array;
  readonly position: number;
  /** From this mark to the next. */
  readonly records: number;
}

/** Keys that agree on this many bytes fall into one range, which costs parallelism but not correctness. */
export const MARK_KEY_BYTES = 512;

/** Sorted records, as plain data that any thread can read them from. */
export interface SortedRun {
  readonly storage: MemoryStorage | { readonly kind: 'file'; readonly path: string };
  /** Positions are bytes in a file, and records in memory. */
  readonly end: number;
  readonly longestFrame: number;
  readonly marks: readonly RunMark[];
}

/** Writes records `from` to `to` as keyed frames at a cursor. Returns the record it stopped at. */
export function frameRecords(
  kernels: Kernels,
  storage: MemoryStorage,
  from: number,
  to: number,
  cursor: number,
): number {
  return storage.kind === 'indexed'
    ? kernels.gatherFrames(storage.address, from, to, cursor)
    : kernels.frameFixedRecords(storage.address, storage.stride, storage.keyBytes, from, to, cursor);
}
