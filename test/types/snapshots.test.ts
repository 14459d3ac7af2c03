import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as types from '../../src/entry/types.js';
import { DYNAMIC, DYNAMIC_KEY, Type } from '../../src/types/type.js';
import { anyType, typedValue } from './arbitraries.js';

const { ByteArrayInput, ByteArrayOutput, decode, encode, SerializerSnapshot, serializerOf, t, withRowKind } = types;

const stored = (type) => SerializerSnapshot.fromJSON(JSON.parse(JSON.stringify(serializerOf(type).snapshot())));

/** How the new type resolves, and what it then reads for a value that the old one wrote. */
function evolve(old, next, value) {
  const compatibility = stored(old).resolveCompatibility(next);
  const bytes = encode(old, value);
  const output = new ByteArrayOutput();
  if (compatibility.kind === 'compatibleAsIs') output.writeBytes(bytes);
  else compatibility.migrate(new ByteArrayInput(bytes), output);
  return [compatibility.kind, decode(next, output.toBytes())];
}

test('version 1 keeps its form', () => {
  const json =
    '{"version":1,"type":{"kind":"row","nullable":false,"fields":[{"name":"a","type":{"kind":"map","nullable":true,' +
    '"key":{"kind":"safeInt","nullable":false},"value":{"kind":"tuple","nullable":false,"elements":[{"kind":"array",' +
    '"nullable":false,"element":{"kind":"decimal","nullable":false,"precision":5,"scale":2}}]}}}]}}';
  const type = t.row({ a: t.map(t.safeInt, t.tuple(t.array(t.decimal(5, 2)))).nullable() });
  expect(JSON.stringify(serializerOf(type).snapshot())).toBe(json);
  expect(SerializerSnapshot.fromJSON(JSON.parse(json)).type).toEqual(type);
});

test('a stored snapshot restores its serializer, and is compatible with it', () => {
  fc.assert(
    fc.property(fc.oneof(anyType(), fc.constantFrom(DYNAMIC, DYNAMIC_KEY)), (type) => {
      expect(stored(type).type).toEqual(type);
      expect(stored(type).resolveCompatibility(type)).toEqual({ kind: 'compatibleAsIs' });
    }),
  );
});

test('a newer, damaged or endless snapshot is refused', () => {
  const endless = { kind: 'array', nullable: false };
  endless.element = endless;
  expect(() => SerializerSnapshot.fromJSON({ version: 2 })).toThrow('Upgrade Millrace');
  expect(() => SerializerSnapshot.fromJSON(null)).toThrow('its version is undefined');
  expect(() => SerializerSnapshot.fromJSON({ version: 1, type: { kind: 'toString', nullable: true } })).toThrow(
    'no type of the kind',
  );
  expect(() => SerializerSnapshot.fromJSON({ version: 1, type: endless })).toThrow('nested more than 256 deep');
});

const AS_IS = 'compatibleAsIs';
const MIGRATED = 'compatibleAfterMigration';
const [int, nullableInt] = [t.int, t.int.nullable()];

test.each([
  ['a field added', t.row({ a: int }), t.row({ b: nullableInt, a: int }), { a: 1 }, MIGRATED, { a: 1, b: null }],
  ['a field removed', t.row({ a: int, b: int }), t.row({ b: int }), { a: 1, b: 2 }, MIGRATED, { b: 2 }],
  ['fields reordered', t.row({ a: int, b: int }), t.row({ b: int, a: int }), { a: 1, b: 2 }, MIGRATED, { a: 1, b: 2 }],
  ['a null flag gained', t.array(int), t.array(nullableInt), [1], MIGRATED, [1]],
  ['a nullable field of a row', t.row({ a: int }), t.row({ a: nullableInt }), { a: 1 }, AS_IS, { a: 1 }],
  ['a nullable string', t.string, 'STRING', 'a', AS_IS, 'a'],
  ['more precision', t.decimal(3, 1), t.decimal(9, 1), '1.5', AS_IS, '1.5'],
  ['more scale', t.decimal(3, 1), t.decimal(4, 2), '1.5', MIGRATED, '1.50'],
  ['safeInt to bigint', t.safeInt, t.bigint, 5, AS_IS, 5n],
  ['safeInt to a nullable bigint', t.safeInt, t.bigint.nullable(), 5, MIGRATED, 5n],
  [
    'a row with a kind',
    t.row({ a: int }),
    t.row({}),
    withRowKind({ a: 1 }, 'DELETE'),
    MIGRATED,
    withRowKind({}, 'DELETE'),
  ],
])('%s', (_, old, next, value, kind, expected) => {
  expect(evolve(old, next, value)).toEqual([kind, expected]);
});

test('relaxing, reordering and adding at every depth loses nothing', () => {
  const ADDED = { name: 'added', type: t.date.nullable() };
  const loosen = ({ shape }) => {
    const fields = shape.fields?.map(({ name, type }) => ({ name, type: loosen(type) }));
    const parts = ['element', 'key', 'value'].filter((part) => shape[part]).map((part) => [part, loosen(shape[part])]);
    const changed = fields && { fields: shape.kind === 'row' ? [ADDED, ...fields.reverse()] : fields };
    return new Type({ ...shape, ...Object.fromEntries(parts), ...changed }, true);
  };
  fc.assert(
    fc.property(typedValue, ([type, value]) => {
      // Writing with the old type drops what was added.
      expect(encode(type, evolve(type, loosen(type), value)[1])).toEqual(encode(type, value));
    }),
  );
});

test.each([
  [int, t.bigint, 'The value was INT and is now BIGINT.'],
  [t.bigint, t.safeInt, 'is now BIGINT as t.safeInt'],
  [t.decimal(5, 2), t.decimal(5, 3), 'was DECIMAL(5, 2) and is now DECIMAL(5, 3)'],
  [t.tuple(int), t.tuple(int, nullableInt), 'The value was ROW'],
  [
    t.row({ a: t.array(nullableInt) }),
    t.row({ a: t.array(int) }),
    'The element of field "a" may be null in the old data',
  ],
  [t.array(t.row({})), t.array(t.row({ b: int })), 'The field "b" of element is new'],
  [t.map(t.row({ a: int }), int), t.map(t.row({}), int), 'could make two keys equal'],
])('%s is incompatible with %s', (old, next, reason) => {
  expect(stored(old).resolveCompatibility(next)).toEqual({
    kind: 'incompatible',
    reason: expect.stringContaining(reason),
  });
});
