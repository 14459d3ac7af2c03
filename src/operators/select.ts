import type { ColumnBatch } from '../types/columns/column.js';
import { propertyReader, type RecordBuilder } from '../types/records.js';
import { FieldWatch } from './field-watch.js';
import type { ObjectBatch, Operator, OperatorPlan } from './operator.js';

/** Picks and reorders columns, without copying a value. */
export function selectColumnsOperator(
  indexes: readonly number[],
  names: readonly string[],
): OperatorPlan<Operator<ColumnBatch>> {
  return {
    name: 'select',
    detail: names.join(', '),
    runsIn: 'wasm',
    create: () => ({ process: (batch) => [batch.select(indexes)] }),
  };
}

export function selectPropertiesOperator(
  names: readonly string[],
  build: RecordBuilder,
  isUntyped: boolean,
): OperatorPlan<Operator<ObjectBatch>> {
  const readers = names.map(propertyReader);
  return {
    name: 'select',
    detail: names.join(', '),
    runsIn: 'js',
    ...FieldWatch.plan(isUntyped ? names : []),
    create(context) {
      const watch = new FieldWatch(isUntyped ? names : [], context);
      return watch.around((records) => {
        watch.see(records);
        return [
          build(
            readers.map((read) => read(records)),
            records.length,
          ),
        ];
      });
    },
  };
}

/** Passes untyped records on, and fails the job if none has one of these fields. */
export function expectFieldsOperator(names: readonly string[]): OperatorPlan<Operator<ObjectBatch>> {
  return {
    name: 'expect fields',
    detail: names.join(', '),
    runsIn: 'js',
    ...FieldWatch.plan(names),
    create(context) {
      const watch = new FieldWatch(names, context);
      return watch.around((records) => {
        watch.see(records);
        return [records];
      });
    },
  };
}
