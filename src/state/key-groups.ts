import { range } from '../base/arrays.js';

/** Key groups from the first to the last, both included. */
export type GroupRange = readonly [first: number, last: number];

/** As Flink shares them out. */
export function groupsOfSubtask(subtask: number, parallelism: number, keyGroups: number): GroupRange {
  return [Math.ceil((subtask * keyGroups) / parallelism), Math.ceil(((subtask + 1) * keyGroups) / parallelism) - 1];
}

export function groupsIn(ranges: readonly GroupRange[]): number[] {
  return ranges.flatMap(([first, last]) => range(last - first + 1).map((offset) => first + offset));
}

/** Of groups in rising order. */
export function toRanges(groups: readonly number[]): GroupRange[] {
  const ranges: [number, number][] = [];
  for (const group of groups) {
    const last = ranges.at(-1);
    if (last?.[1] === group - 1) last[1] = group;
    else ranges.push([group, group]);
  }
  return ranges;
}

/** `marks` has a bit for each key group, as the kernels read them. */
export function markGroups(marks: Uint8Array, groups: readonly GroupRange[]): void {
  for (const group of groupsIn(groups)) marks[group >> 3] |= 1 << (group & 7);
}

export function isMarked(marks: Uint8Array, group: number): boolean {
  return ((marks[group >> 3] >> (group & 7)) & 1) !== 0;
}
