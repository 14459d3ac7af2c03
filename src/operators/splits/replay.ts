import { plural } from '../../base/describe.js';
import { ValueError } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { Pause } from '../../base/work.js';
import { Watermark } from '../../network/watermark-valve.js';
import { ColumnBatch } from '../../types/columns/column.js';
import type { Type } from '../../types/type.js';
import type { Batch, Element, ObjectBatch } from '../operator.js';
import { SideOutput } from '../operator.js';
import type { SplitProgress } from './split-queue.js';
/** From a built-in reader: with its own `snapshot`, it can read the split again from here. */
export const RESUME_POINT = Symbol('resume point');

export type SplitItem = Batch | SideOutput | Watermark | typeof RESUME_POINT;

/** Keeps a split's progress up to date, and leaves out the records that it counts from before a restore. `types` are those of columns. */
export function* tracked(items: Work<SplitItem>, progress: SplitProgress, types: readonly Type[]): Work<Element> {
  const seen = { records: 0, sideRecords: 0 };
  /** How many of a batch's records have been emitted before. */
  function count(kind: keyof typeof seen, length: number): number {
    const repeated = Math.min(length, progress[kind] - seen[kind]);
    seen[kind] += length;
    progress[kind] = Math.max(progress[kind], seen[kind]);
    return repeated;
  }
  function checkCaughtUp(): void {
    if (seen.records >= progress.records) return;
    throw new ValueError(
      `split ${progress.split} has ${plural(seen.records, 'record')} now, and had at least ${progress.records} at the checkpoint. A replayable source must give the same records each time.`,
    );
  }
  for (const item of items) {
    if (item instanceof Pause || item instanceof Watermark) {
      yield item;
    } else if (item === RESUME_POINT) {
      checkCaughtUp();
      for (const counts of [seen, progress]) Object.assign(counts, { records: 0, sideRecords: 0 });
    } else if (item instanceof SideOutput) {
      yield new SideOutput(item.tag, (item.batch as ObjectBatch).slice(count('sideRecords', item.batch.length)));
    } else {
      const repeated = count('records', item.length);
      yield repeated === 0 ? item : item instanceof ColumnBatch ? item.skip(repeated, types) : item.slice(repeated);
    }
  }
  checkCaughtUp();
}
