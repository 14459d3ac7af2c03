import fc from 'fast-check';
import { t, withRowKind } from '../../src/entry/types.js';
import { rowOf } from '../../src/types/type.js';
import { scalarCases } from '../support/arbitraries.js';

export const SCALARS = scalarCases(t);
const NAMES = [
  'a',
  'b',
  'id',
  '__proto__',
  'constructor',
  'toString',
  '"]; throw 1; //',
  "it's `odd`\\",
  '\u2028',
  '7',
];
const KINDS = ['INSERT', 'INSERT', 'UPDATE_BEFORE', 'UPDATE_AFTER', 'DELETE'];

const maybeNullable = (types) =>
  fc.tuple(types, fc.boolean()).map(([type, isNullable]) => (isNullable ? type.nullable() : type));
const scalarType = fc.constantFrom(...Object.values(SCALARS).map(({ type }) => type));

function recordOf(types, minLength = 0) {
  const fields = fc.uniqueArray(fc.record({ name: fc.constantFrom(...NAMES), type: types }), {
    selector: ({ name }) => name,
    minLength,
  });
  return fc.oneof(
    fields.map(rowOf),
    fc.array(types, { minLength, maxLength: 4 }).map((elements) => t.tuple(...elements)),
  );
}

export function anyType(depth = 3) {
  if (depth === 0) return maybeNullable(scalarType);
  const inner = anyType(depth - 1);
  const key = maybeNullable(fc.constantFrom(t.string, t.int, t.date, t.bigint));
  const map = fc.tuple(key, inner).map((parts) => t.map(...parts));
  return maybeNullable(fc.oneof(scalarType, inner.map(t.array), map, recordOf(inner)));
}

/** Types that a comparator takes. */
export function orderedType(depth = 2) {
  return maybeNullable(depth === 0 ? scalarType : fc.oneof(scalarType, recordOf(orderedType(depth - 1), 1)));
}

function notNullValues({ shape }, scalars) {
  const inner = (type) => valuesOf(type, scalars);
  if (shape.kind === 'array') return fc.array(inner(shape.element), { maxLength: 3 });
  if (shape.kind === 'map') {
    return fc
      .array(fc.tuple(inner(shape.key), inner(shape.value)), { maxLength: 3 })
      .map((entries) => new Map(entries));
  }
  if (!shape.fields) return scalars(SCALARS[shape.kind].values);
  const items = fc.tuple(...shape.fields.map(({ type }) => inner(type)));
  if (shape.kind === 'tuple') return items;
  return fc
    .tuple(items, fc.constantFrom(...KINDS))
    .map(([values, kind]) =>
      withRowKind(Object.fromEntries(shape.fields.map(({ name }, index) => [name, values[index]])), kind),
    );
}

/** `scalars` can narrow the values of each basic type. */
export function valuesOf(type, scalars = (values) => values) {
  const values = notNullValues(type, scalars);
  return type.isNullable ? fc.option(values) : values;
}

export const typedValue = anyType().chain((type) => fc.tuple(fc.constant(type), valuesOf(type)));
