import { wait } from '../base/work.js';
import { fieldsOf } from '../types/records.js';
import type { Type } from '../types/type.js';
import { type ColumnarWriter, type Sink, type SinkWriter, subtaskContext } from './connector.js';
import type { ObjectBatch, OperatorPlan } from './operator.js';

export function sinkOperator(sink: Sink<unknown>, details: unknown, type: Type, isOrdered: boolean): OperatorPlan {
  const needs = sink.needs?.(type);
  return {
    name: 'write',
    detail: sink.name,
    runsIn: needs?.runsIn ?? 'js',
    need: needs?.need ?? {},
    sharedWords: (parallelism) => needs?.sharedWords?.(parallelism) ?? 0,
    create(context) {
      let writer: SinkWriter<unknown> | ColumnarWriter;
      let result: unknown;
      return {
        *open() {
          writer = yield* wait(sink.open({ ...subtaskContext(context, details, type, fieldsOf(type)), isOrdered }));
        },
        *beginSplit({ split }) {
          if ('beginSplit' in writer) yield* writer.beginSplit(split);
        },
        *process(batch) {
          yield* 'writeBatch' in writer
            ? writer.writeBatch(batch)
            : wait(writer.write(batch as ObjectBatch), 'backpressured');
        },
        *finish() {
          result = yield* 'finishBatches' in writer ? writer.finishBatches() : wait(writer.finish?.());
        },
        get result() {
          return result;
        },
        close: () => writer?.close?.(),
      };
    },
  };
}
