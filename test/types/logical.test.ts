import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode, PlanError, parseType, serializerOf, TypeParseError, t } from '../../src/entry/types.js';
import { toType } from '../../src/types/t.js';
import { anyType } from './arbitraries.js';

test.each([
  ['', 0, 'expected a type such as INT or STRING, but found the end'],
  ['ARRAY<INT', 9, 'expected ">", but found the end'],
  ['INT INT', 4, 'expected the end, but found "INT"'],
  ['DECIMAL(5, 6)', 11, 'the scale must be from 0 to 5, not 6'],
  ['ROW<a INT b INT>', 10, 'expected "," or ">"'],
  ['ROW<a INT, a INT>', 11, 'already a field "a"'],
  ['ROW<year INT>', 4, 'put it in backticks'],
  ['INTERVAL HOUR TO DAY', 17, 'expected MINUTE or SECOND'],
  ['NULL NOT NULL', 5, 'Remove NOT NULL'],
  ['`open', 0, 'never closed'],
])('%j fails at %i', (text, position, message) => {
  expect(() => parseType(text)).toThrow(TypeParseError);
  expect(() => parseType(text)).toThrow(
    expect.objectContaining({ position, message: expect.stringContaining(message) }),
  );
  expect(() => parseType(text)).toThrow(`at position ${position}:`);
});

test('nesting is limited, in either form', () => {
  const nested = (depth, inner = 'INT') => 'ARRAY<'.repeat(depth) + inner + '>'.repeat(depth);
  expect(decode(nested(256), encode(nested(256), [[]]))).toEqual([[]]);
  for (const text of [nested(257), nested(100_000), nested(256, 'INT ARRAY'), `${nested(256)} ARRAY`]) {
    expect(() => parseType(text)).toThrow('nested more than 256 deep');
  }
});

test('a parsed type shows its parts', () => {
  expect(parseType("ROW<`a b` INTERVAL DAY TO SECOND(3) NOT NULL 'it''s', c db.Money>").shape).toEqual({
    kind: 'ROW',
    fields: [
      {
        name: 'a b',
        description: "it's",
        type: {
          isNullable: false,
          shape: { kind: 'INTERVAL', from: 'DAY', to: 'SECOND', precision: 2, fractionalPrecision: 3 },
        },
      },
      { name: 'c', type: { isNullable: true, shape: { kind: 'UNRESOLVED', path: ['db', 'Money'] } } },
    ],
  });
});

test.each([
  ['BIGINT', t.bigint.nullable()],
  ['CHAR(3) NOT NULL', t.string],
  ['TIMESTAMP_LTZ(3) NOT NULL', t.instant],
  ['DATE NOT NULL MULTISET NOT NULL', t.map(t.date, t.int)],
  ['ROW<id BIGINT, city STRING NOT NULL>', t.row({ id: t.bigint.nullable(), city: t.string }).nullable()],
])('%s is a type of t', (text, type) => {
  expect([toType('It', text), toType('It', parseType(text))]).toEqual([type, type]);
});

test('the string of a type gives that string again', () => {
  fc.assert(
    fc.property(anyType().map(String), (text) => {
      fc.pre(!text.includes('\u2028'));
      expect(String(toType('It', text))).toBe(text);
    }),
  );
});

test('t takes type strings for its parts', () => {
  const type = t.row({ a: t.array('INT'), b: t.map('STRING NOT NULL', parseType('DATE')), c: t.tuple('DEC') });
  expect(type).toEqual(
    t.row({
      a: t.array(t.int.nullable()),
      b: t.map(t.string, t.date.nullable()),
      c: t.tuple(t.decimal(10).nullable()),
    }),
  );
  expect(() => t.array(5)).toThrow('must be a type such as t.string');
});

test.each([
  ["RAW('a.B', 'AAAA')", 'Use BYTES'],
  ["LEGACY('DECIMAL', 'DECIMAL')", 'Use BYTES'],
  ['ARRAY<STRNG>', 'check its spelling'],
  ['TIMESTAMP WITH TIME ZONE', 'Use TIMESTAMP_LTZ'],
  ['INTERVAL MONTH', 'Use INT'],
  ['NULL', 'Use any nullable type'],
])('%s parses, but has no serializer', (text, remedy) => {
  const type = parseType(text);
  expect(() => serializerOf(type)).toThrow(PlanError);
  expect(() => serializerOf(type)).toThrow(new RegExp(`no counterpart in t.*${remedy}`));
});
