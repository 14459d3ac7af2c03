import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fieldParserOf, parseField, t } from '../../src/entry/types.js';
import { SCALARS } from './arbitraries.js';

test.each(['boolean', 'tinyint', 'smallint', 'int', 'safeInt', 'bigint', 'float', 'double', 'decimal', 'string'])(
  'the text of a %s parses to it',
  (kind) => {
    const { type, values } = SCALARS[kind];
    fc.assert(
      fc.property(
        values,
        (value) => void expect(parseField(type, Object.is(value, -0) ? '-0' : String(value))).toEqual({ value }),
      ),
    );
  },
);

test.each([
  ['INT', '', 'EMPTY_COLUMN'],
  ['INT', '1,2', 'NUMERIC_VALUE_ILLEGAL_CHARACTER'],
  [t.safeInt, '9007199254740992', 'NUMERIC_VALUE_OVERFLOW_UNDERFLOW'],
  ['BIGINT', '20000000000000000000', 'NUMERIC_VALUE_OVERFLOW_UNDERFLOW'],
  ['FLOAT', '1e39', 'NUMERIC_VALUE_OVERFLOW_UNDERFLOW'],
  ['DECIMAL(5, 2)', '1.005', 'NUMERIC_VALUE_OVERFLOW_UNDERFLOW'],
  ['DECIMAL(5, 2)', '1e2000000000', 'NUMERIC_VALUE_OVERFLOW_UNDERFLOW'],
])('%s refuses %j', (type, text, error) => {
  expect(parseField(type, text)).toEqual({ error });
});

test('a field of more than 65,536 bytes is no number', () => {
  expect(parseField(t.double, `0.${'1'.repeat(65_534)}`)).toEqual({ value: 1 / 9 });
  expect(parseField(t.double, `0.${'1'.repeat(65_535)}`)).toEqual({ error: 'NUMERIC_VALUE_OVERFLOW_UNDERFLOW' });
});

test('one field follows another', () => {
  const bytes = Buffer.from("12→'a→b'→→2025-3-4");
  let position = 0;
  const values = [t.int, t.string, t.string, t.date].map((type) => {
    const parser = fieldParserOf(type, { quote: "'" });
    position = parser.parse(bytes, position, bytes.length, Buffer.from('→'));
    return parser.lastResult;
  });
  expect([values, position]).toEqual([[12, 'a→b', '', '2025-03-04'], bytes.length]);
});

test('wrong use throws', () => {
  expect(() => fieldParserOf(t.instant)).toThrow('no field parser');
  expect(() => fieldParserOf(t.string, { charset: 'morse' })).toThrow('no charset "morse"');
  expect(() => fieldParserOf(t.string, { charset: 'utf-16le' })).toThrow('Convert UTF-16');
  expect(() => fieldParserOf(t.string, { quote: '«' })).toThrow('one ASCII character');
  expect(() => fieldParserOf(t.int).parse(Buffer.from('1'), 0, 2)).toThrow(RangeError);
  expect(() => fieldParserOf(t.int).parse(Buffer.from('1'), 0, 1, ',')).toThrow('as Uint8Arrays');
});
