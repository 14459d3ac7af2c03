import { CountWindows } from '../../operators/windows/assigners.js';
import { CountedWindows } from '../../operators/windows/counted-windows.js';
import { reducedContents } from '../../operators/windows/reduced-contents.js';
import { type WindowSettings, windowOperator } from '../../operators/windows/window-operator.js';
import type { Key } from '../column-requests.js';
import { keyNames } from '../column-requests.js';
import type { StepDefinition } from '../graph.js';
import { objectsOf, type Pipe } from '../pipe.js';
import { folding, groupStep, reduceGroups } from './group.js';
import { keyedLayoutOf, wholeByKey } from './keyed-input.js';

/** One window for each key, which the end of the input closes. */
const WHOLE_INPUT = new CountWindows(Number.POSITIVE_INFINITY, true);
const SETTINGS: WindowSettings = {
  assigner: WHOLE_INPUT,
  latenessMs: 0,
  everyMs: undefined,
  everyCount: undefined,
  keepsLate: false,
};

/** Not by way of window.ts, which would bring every kind of window into every bundle. */
function reduceInState(input: Pipe, key: Key, fold: (records: Iterable<unknown>) => unknown[]): Pipe {
  const [pipe, keys] = wholeByKey(input, key, input.builder);
  const layout = keyedLayoutOf(pipe, keys);
  const operator = windowOperator(
    layout,
    SETTINGS,
    reducedContents(layout, input.type, fold),
    `${WHOLE_INPUT.count} records`,
    (parts) => new CountedWindows(WHOLE_INPUT, parts),
  );
  return pipe.append(operator, { ...objectsOf(input.type), isTimed: false });
}

/**
 * Nothing is combined early: the function sees the records in order, so it need not be associative.
 * Sorting is faster than keeping each key's record as state, but a checkpoint can hold only that.
 */
export function reduceStep(key: Key, reduce: (reduced: unknown, record: unknown) => unknown): StepDefinition {
  const step = groupStep('reduce', key, undefined, (input, type) =>
    input.builder.hasCheckpoints
      ? reduceInState(input, key, folding(type, reduce))
      : reduceGroups(input, key, folding(type, reduce), type),
  );
  return { ...step, signature: keyNames(key) };
}
