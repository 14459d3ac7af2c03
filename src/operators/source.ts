import { describeValue } from '../base/describe.js';
import { ValueError } from '../base/errors.js';
import { type Work, wait } from '../base/work.js';
import { Watermark } from '../network/watermark-valve.js';
import type { Field, Type } from '../types/type.js';
import { type ColumnarReader, type Discovery, type Source, type SourceReader, subtaskContext } from './connector.js';
import { type Input, type ObjectBatch, type OperatorPlan, SplitStart } from './operator.js';

/** The counter from which subtasks claim splits, padded to keep the source's own words aligned. */
const CLAIM_WORDS = 2;

function checked(records: unknown): ObjectBatch | Watermark {
  if (Array.isArray(records) || records instanceof Watermark) return records;
  throw new ValueError(`the reader gave ${describeValue(records)}. It must give arrays of records.`);
}

function* pull(batches: Iterable<ObjectBatch> | AsyncIterable<ObjectBatch>): Work<ObjectBatch | Watermark> {
  if (Symbol.iterator in batches) {
    for (const batch of batches) yield checked(batch);
    return;
  }
  const iterator = batches[Symbol.asyncIterator]();
  try {
    for (let next = yield* wait(iterator.next(), 'idle'); !next.done; next = yield* wait(iterator.next(), 'idle')) {
      yield checked(next.value);
    }
  } finally {
    // Not awaited: an iterator that is waiting for input would hold up the end of the job.
    Promise.resolve(iterator.return?.()).catch(() => {});
  }
}

/** Subtasks claim the next split whenever they are free, so a slow thread holds nobody up. */
export function sourceInput(
  source: Source<unknown>,
  discovery: Discovery<unknown, unknown>,
  type: Type,
  fields: readonly Field[],
): OperatorPlan<Input> {
  const needs = source.needs?.(fields);
  return {
    name: 'read',
    detail: needs?.isColumnar
      ? `${source.name}: ${fields.map(({ name }) => name).join(', ') || 'no columns'}`
      : source.name,
    runsIn: needs?.runsIn ?? 'js',
    need: needs?.need ?? {},
    width: fields.length,
    sharedWords: (parallelism) => CLAIM_WORDS + (needs?.sharedWords?.(parallelism) ?? 0),
    conclude: (results, warn) => needs?.conclude?.(results, warn),
    create(context) {
      const { words, notify } = context.shared;
      const engine = { ...context, shared: { words: words.subarray(CLAIM_WORDS), notify } };
      let reader: SourceReader<unknown> | ColumnarReader | undefined;
      return {
        *read() {
          reader = yield* wait(source.open(subtaskContext(engine, discovery.details, type, fields)));
          for (let split = Atomics.add(words, 0, 1); split < discovery.splits; split = Atomics.add(words, 0, 1)) {
            yield new SplitStart(split);
            yield* 'readColumns' in reader ? reader.readColumns(split) : pull(reader.read(split));
          }
        },
        get result() {
          return reader && 'readColumns' in reader ? reader.result : undefined;
        },
        close: () => reader?.close?.(),
      };
    },
  };
}
