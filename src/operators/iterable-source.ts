import type { Clock } from '../base/clock.js';
import { PlanError } from '../base/errors.js';
import { DEFAULT_BATCH_ROWS } from '../memory/workspace.js';
import type { Type } from '../types/type.js';
import type { Source } from './connector.js';
import { inBatches } from './functions.js';

/** Batches whatever arrives before the host's next turn, so a fast iterable is cheap and a slow one is not held up. */
async function* inArrivalBatches<T>(records: AsyncIterable<T>, clock: Clock): AsyncGenerator<T[]> {
  const iterator = records[Symbol.asyncIterator]();
  let arrived: T[] = [];
  let isEnded = false;
  let isStopped = false;
  let onArrival = () => {};
  async function pump(): Promise<void> {
    while (!isStopped && arrived.length < DEFAULT_BATCH_ROWS) {
      const next = await iterator.next();
      isEnded = next.done === true;
      if (next.done) return;
      if (arrived.push(next.value) === 1) onArrival();
    }
  }
  let pumping: Promise<void> | undefined;
  try {
    while (!isEnded || arrived.length > 0) {
      const firstArrival = new Promise<void>((resolve) => {
        onArrival = resolve;
      });
      pumping ??= isEnded ? Promise.resolve() : pump();
      const turn = (arrived.length > 0 ? Promise.resolve() : firstArrival).then(() => clock.yieldToHost());
      if (await Promise.race([pumping.then(() => true), turn])) pumping = undefined;
      const batch = arrived;
      arrived = [];
      yield batch;
    }
  } finally {
    isStopped = true;
    if (!isEnded) await iterator.return?.();
  }
}

/** One split, read by one subtask, so that the records keep their order. */
export function iterableSource<T>(records: Iterable<T> | AsyncIterable<T>, type: Type<T>, bounded: boolean): Source<T> {
  return {
    name: 'from',
    // Each thread builds the job anew and has its own copy of an array, but an iterator may have
    // come from the caller, or have effects.
    discover({ layout }) {
      const length = Array.isArray(records) ? records.length : undefined;
      if (layout !== undefined && layout !== length)
        throw new PlanError(
          `its array had ${layout} records when the checkpoint was taken, and has changed. Pass the same one, or start afresh with another checkpoint folder.`,
        );
      const isArray = length !== undefined;
      return {
        splits: 1,
        records: length,
        details: length,
        layout: length,
        type,
        bounded,
        replayable: isArray,
        placement: isArray ? 'single' : 'caller',
      };
    },
    open({ engine, details: length }) {
      if (Array.isArray(records) && records.length !== length) {
        throw new PlanError(
          `the array has ${records.length} records on a worker, but ${length} on the calling thread. ` +
            "Every thread runs the job's module; pass the array in params, or read its data with a source.",
        );
      }
      return {
        read: () =>
          Symbol.iterator in records ? inBatches(records, DEFAULT_BATCH_ROWS) : inArrivalBatches(records, engine.clock),
      };
    },
  };
}
