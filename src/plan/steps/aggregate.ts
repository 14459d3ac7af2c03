import { quote } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import { aggregateResultsOperator, type ResultColumn } from '../../operators/aggregate-results.js';
import { toObjectsOperator } from '../../operators/conversion.js';
import { type ExpandedColumn, expandOperator } from '../../operators/expand.js';
import { combineOperator, hashAggregateOperator } from '../../operators/hash-aggregate.js';
import { type Accumulator, type AggregateLayout, partialLayout } from '../../state/aggregate-layout.js';
import { type RecordBuilder, recordBuilder } from '../../types/records.js';
import { t } from '../../types/t.js';
import { DYNAMIC, type Field, isDynamic, rowOf, type Type } from '../../types/type.js';
import { type ColumnRequest, type Key, keyColumns, keyNeeds } from '../column-requests.js';
import { type Needed, type StepDefinition, unite } from '../graph.js';
import { ASSUMED_RECORD_BYTES, columnsOf, objectsOf, type Pipe } from '../pipe.js';
import { computeCustom, customColumn, throughCarrier } from './aggregate-custom.js';
import { type AggregateDefinition, type Term, termOf } from './aggregate-terms.js';

type Definitions = readonly (readonly [name: string, definition: AggregateDefinition])[];
type PlacedPart = Omit<Accumulator, 'operation'> & { readonly operation: Accumulator['operation'] | 'distinct' };

/** One partial row for each key, combined before the exchange if there is one. */
export function groupBy(pipe: Pipe, layout: AggregateLayout, isPartitioned: boolean): [Pipe, AggregateLayout] {
  const partial = partialLayout(layout);
  const columns = partial.types.map((type, index) => ({
    name: pipe.columns[layout.keys[index]]?.name ?? 'state',
    type,
  }));
  const form = columnsOf(DYNAMIC, columns, 0);
  if (isPartitioned || pipe.isPartitionedFor(layout.keys))
    return [pipe.append(hashAggregateOperator(layout), form), partial];
  return [
    pipe.append(combineOperator(layout), form).partitionedBy(partial.keys).append(hashAggregateOperator(partial)),
    partial,
  ];
}

/** Groups by the keys and the distinct values first, and then counts those groups. */
function groupWithDistinct(
  pipe: Pipe,
  keys: readonly number[],
  parts: readonly PlacedPart[],
  isPartitioned: boolean,
): [Pipe, AggregateLayout] {
  const distinct = parts.filter(({ operation }) => operation === 'distinct');
  const others = parts.filter(({ operation }) => operation !== 'distinct') as Accumulator[];
  const position = others.find((part) => part.position !== undefined)?.position;
  const trailing = position === undefined ? [] : [position];
  // The other aggregates see only the first copy of a row.
  const copies = distinct.map((own, copy): ExpandedColumn[] => [
    ...keys,
    ...distinct.map((part) => (part === own ? (part.column as number) : 'null')),
    ...others.map(({ column }) => (copy > 0 ? 'null' : (column ?? 'present'))),
    ...trailing,
  ]);
  const nullable = ({ column }: PlacedPart): Field =>
    column === undefined
      ? { name: 'row', type: t.boolean.nullable() }
      : { ...pipe.columns[column], type: pipe.types[column].nullable() };
  const kept = (column: number) => pipe.columns[column];
  const columns = [...keys.map(kept), ...distinct.map(nullable), ...others.map(nullable), ...trailing.map(kept)];
  const expanded = pipe.append(expandOperator(copies), columnsOf(DYNAMIC, columns, 0));

  const keyCount = keys.length + distinct.length;
  const accumulators = others.map((part, index) => ({
    operation: part.operation,
    column: keyCount + index,
    position: part.position === undefined ? undefined : columns.length - 1,
  }));
  const [values, partial] = groupBy(
    expanded,
    { types: expanded.types, keys: [...Array(keyCount).keys()], accumulators },
    isPartitioned,
  );
  const merging = parts.map(
    (part): Accumulator =>
      part.operation === 'distinct'
        ? { operation: 'count', column: keys.length + distinct.indexOf(part) }
        : partial.accumulators[others.indexOf(part as Accumulator)],
  );
  return groupBy(values, { types: partial.types, keys: [...keys.keys()], accumulators: merging }, isPartitioned);
}

/** The columns that the keys and the parts read, and where they are. */
function prepareColumns(input: Pipe, key: Key, definitions: Definitions, terms: readonly Term[]) {
  const customs = definitions.flatMap(([, definition]) => (definition.kind === 'custom' ? [definition.custom] : []));
  const isPartitioned = customs.length > 0;
  const adapt = isPartitioned ? throughCarrier : (column: ColumnRequest) => column;
  const keys = keyColumns(input.type, key).map(adapt);
  let customIndex = 0;
  const parts = terms.flatMap(({ name, parts }) =>
    parts.map(({ operation, column }) =>
      // Of a key's rows only one holds a custom result, so the largest is that one.
      operation === 'custom'
        ? { operation: 'max' as const, column: customColumn(name, customIndex++) }
        : { operation, column: column && adapt(column) },
    ),
  );
  const requests = [...keys, ...parts.flatMap(({ column }) => column ?? [])];
  const [columns, indexes] = (isPartitioned ? computeCustom(input, key, customs) : input).asColumns([], requests);
  const usesOrder = (operation: string) => operation === 'first' || operation === 'last';
  const pipe = parts.some(({ operation }) => usesOrder(operation)) ? columns.withPositions() : columns;
  const placed = parts.map(
    ({ operation, column }): PlacedPart => ({
      operation,
      column: column && indexes[requests.indexOf(column)],
      position: usesOrder(operation) ? columns.columns.length : undefined,
    }),
  );
  return { pipe, keys: indexes.slice(0, keys.length), parts: placed, isPartitioned };
}

function finish(
  pipe: Pipe,
  partial: AggregateLayout,
  keyFields: readonly Field[],
  terms: readonly Term[],
  type: Type,
): Pipe {
  const results: ResultColumn[] = keyFields.map((field, column) => ({ ...field, making: 'copy', columns: [column] }));
  const firstOutputs: number[] = [];
  let firstPart = 0;
  for (const { name, parts, outputs } of terms) {
    firstOutputs.push(results.length);
    for (const output of outputs) {
      results.push({
        ...output,
        name,
        columns: output.columns.map((part) => partial.accumulators[firstPart + part].column as number),
      });
    }
    firstPart += parts.length;
  }
  const finished = pipe.append(aggregateResultsOperator(partial.types, results), columnsOf(type, results));
  if (terms.every((term) => !term.finish)) return finished;

  const build = recordBuilder(
    type,
    [...keyFields, ...terms].map(({ name }) => name),
  );
  const finishAndBuild: RecordBuilder = (values, count) => {
    const termValues = terms.map((term, index) => {
      const outputs = values.slice(firstOutputs[index], firstOutputs[index] + term.outputs.length);
      return term.finish
        ? outputs[0].map((_, row) => term.finish?.(...outputs.map((output) => output[row])))
        : outputs[0];
    });
    return build([...values.slice(0, keyFields.length), ...termValues], count);
  };
  return finished.append(toObjectsOperator(results, finishAndBuild), objectsOf(type));
}

export function aggregateStep(key: Key, definitions: Definitions): StepDefinition {
  const isGlobal = 'fields' in key && key.fields.length === 0;
  const termsOf = (input: Type) => definitions.map(([name, definition]) => termOf(name, definition, input, isGlobal));
  const keyFieldsOf = (input: Type) =>
    keyColumns(input, key).map(({ name, type }) => ({ name, type: isDynamic(type) ? DYNAMIC.nullable() : type }));
  return {
    kind: 'aggregate',
    waitsForEnd: true,
    outputType([input]) {
      const keyFields = keyFieldsOf(input);
      const clash = keyFields.find(({ name }) => definitions.some(([other]) => other === name));
      if (clash)
        throw new PlanError(`${quote(clash.name)} names both a key and an aggregate. Give the aggregate another name.`);
      return rowOf([...keyFields, ...termsOf(input).map(({ name, type }) => ({ name, type }))]);
    },
    neededInputs: () => [
      definitions
        .map(
          ([, definition]): Needed =>
            definition.kind === 'custom' ? 'all' : new Set(definition.field === undefined ? [] : [definition.field]),
        )
        .reduce(unite, keyNeeds(key)),
    ],
    lower([input], { type }) {
      const terms = termsOf(input.type);
      const { pipe, keys, parts, isPartitioned } = prepareColumns(input, key, definitions, terms);
      const [grouped, partial] = parts.some(({ operation }) => operation === 'distinct')
        ? groupWithDistinct(pipe, keys, parts, isPartitioned)
        : groupBy(pipe, { types: pipe.types, keys, accumulators: parts as Accumulator[] }, isPartitioned);
      return finish(
        isGlobal ? grouped.withForm({ sizeBytes: ASSUMED_RECORD_BYTES }) : grouped,
        partial,
        keyFieldsOf(input.type),
        terms,
        type,
      );
    },
  };
}
