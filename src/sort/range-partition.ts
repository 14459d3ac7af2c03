// A global order in parallel. Every producer sorts what it happens to read; the marks of all runs
// then give boundaries that split the keys evenly, and each consumer merges one range of every run.
// Records are written and read once, and the boundaries are good whatever order the input had.
import { compareByteArrays } from '../base/bytes.js';
import type { SortedRun } from './sorted-run.js';

/** Keys from `lower` up to but not including `upper`. A missing bound is no bound. */
export interface KeyRange {
  readonly lower?: Uint8Array | undefined;
  readonly upper?: Uint8Array | undefined;
}

/** Enough for ranges within about a tenth of each other even if there is only one run a producer. */
export function markCountFor(rangeCount: number): number {
  return rangeCount === 1 ? 1 : Math.max(32, 8 * rangeCount);
}

/** Range `index` of `rangeCount`. Every consumer works out the same boundaries by itself. */
export function rangeOf(runs: readonly Pick<SortedRun, 'marks'>[], index: number, rangeCount: number): KeyRange {
  const marks = runs.flatMap((run) => run.marks).sort((left, right) => compareByteArrays(left.key, right.key));
  const total = marks.reduce((sum, mark) => sum + mark.records, 0);
  const boundary = (position: number) => {
    if (position === 0 || position === rangeCount) return undefined;
    let passed = 0;
    return marks.find((mark) => {
      passed += mark.records;
      return passed > (total * position) / rangeCount;
    })?.key;
  };
  return { lower: boundary(index), upper: boundary(index + 1) };
}

/** Where to start reading a run so as to miss no key from `lower` on. */
export function startOf(run: SortedRun, lower: Uint8Array | undefined): number {
  return (lower && run.marks.findLast((mark) => compareByteArrays(mark.key, lower) < 0)?.position) ?? 0;
}
