import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as types from '../../src/entry/types.js';
import { SEGMENT_BYTES } from '../../src/memory/memory-segment.js';
import { PagedInputView, PagedOutputView } from '../../src/memory/paged-views.js';
import { valueSerializer } from '../../src/types/serializers/index.js';
import { DYNAMIC, reviveType, rowOf } from '../../src/types/type.js';
import { manager } from '../kernels/harness.js';
import { anyString } from '../support/arbitraries.js';
import { anyType, typedValue, valuesOf } from './arbitraries.js';
import { fromHex, toHex } from './vectors.js';

const { ByteArrayInput, ByteArrayOutput, decode, encode, rowKindOf, serializerOf, t, ValueError, withRowKind } = types;

/** Every object within a value. */
function objectsIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  return [value, ...(value instanceof Map ? [...value].flat() : Object.values(value)).flatMap(objectsIn)];
}

// Comparing bytes also sees the order of a Map, and is not misled by a field named "constructor".
const expectSame = (type, actual, expected) => expect(toHex(encode(type, actual))).toBe(toHex(encode(type, expected)));

describe('every type', () => {
  test('reads back what it wrote, in as many bytes as it says', () => {
    fc.assert(
      fc.property(typedValue, ([type, value]) => {
        const bytes = encode(type, value);
        expect(decode(type, bytes)).toEqual(value);
        expect(serializerOf(type).length ?? bytes.length).toBe(bytes.length);
      }),
      { numRuns: 4 * fc.readConfigureGlobal().numRuns },
    );
  });

  test('reads into a created instance, or into any earlier value', () => {
    const cases = anyType().chain((type) => fc.tuple(fc.constant(type), fc.array(valuesOf(type), { maxLength: 4 })));
    fc.assert(
      fc.property(cases, ([type, values]) => {
        const serializer = serializerOf(type);
        let reuse = serializer.createInstance();
        expect(decode(type, encode(type, reuse))).toEqual(reuse);
        for (const value of values) {
          reuse = serializer.deserialize(new ByteArrayInput(encode(type, value)), reuse);
          expect(reuse).toEqual(value);
        }
      }),
    );
  });

  test('copies deeply, unless it is immutable', () => {
    fc.assert(
      fc.property(typedValue, ([type, value]) => {
        const serializer = serializerOf(type).duplicate();
        const copy = serializer.copy(value);
        expect(copy).toEqual(value);
        expect(objectsIn(copy).filter((object) => objectsIn(value).includes(object))).toEqual([]);
        if (value !== null) expect(serializer.isImmutable).toBe(typeof value !== 'object');
      }),
    );
  });

  test('is written, copied and read across the border of two segments', () => {
    const blocks = [manager.allocate(8), manager.allocate(8)];
    // Backwards, so that running over the end of a segment cannot go unnoticed.
    const [first, second] = blocks.map((block) => [...block].reverse());
    fc.assert(
      fc.property(typedValue, fc.nat(), fc.nat(), ([type, value], ...cuts) => {
        const serializer = serializerOf(type);
        const expected = encode(type, value);
        const [before, beforeCopy] = cuts.map((cut) => SEGMENT_BYTES - (cut % expected.length));
        const outputAt = (segments, offset) => {
          const output = new PagedOutputView(segments);
          output.writeBytes(new Uint8Array(offset));
          return output;
        };
        const inputAt = (segments, offset) => {
          const input = new PagedInputView(segments, offset + expected.length);
          input.skip(offset);
          return input;
        };
        serializer.serialize(value, outputAt(first, before));
        serializer.copyBinary(inputAt(first, before), outputAt(second, beforeCopy));
        expect(inputAt(second, beforeCopy).readBytes(expected.length)).toEqual(expected);
        expect(serializer.deserialize(inputAt(second, beforeCopy))).toEqual(value);
      }),
      { numRuns: 4 * fc.readConfigureGlobal().numRuns },
    );
    const text = `${'a'.repeat(40_000)}${'é€\ud800'.repeat(9000)}`;
    const output = new PagedOutputView(first);
    serializerOf(t.string).serialize(text, output);
    expect(serializerOf(t.string).deserialize(new PagedInputView(first, output.length))).toBe(text);
    for (const block of blocks) block.release();
  });
});

describe('where code cannot be generated', () => {
  afterEach(() => vi.unstubAllGlobals());

  test('rows have the same bytes and values', async () => {
    const cases = fc.sample(typedValue, 300).map(([type, value]) => ({ type, value, bytes: encode(type, value) }));
    vi.resetModules();
    const plain = await import('../../src/entry/types.js');
    const { reviveType: revive } = await import('../../src/types/type.js');
    const forbidden = vi.fn(
      class {
        constructor() {
          throw new EvalError('forbidden');
        }
      },
    );
    vi.stubGlobal('Function', forbidden);
    plain.serializerOf(plain.t.row({}));
    vi.unstubAllGlobals();
    expect(forbidden).toHaveBeenCalledOnce();
    for (const { type, value, bytes } of cases) {
      const serializer = plain.serializerOf(revive(type));
      const output = new ByteArrayOutput();
      serializer.copyBinary(new ByteArrayInput(bytes), output);
      expect([plain.encode(serializer.type, value), output.toBytes()]).toEqual([bytes, bytes]);
      expectSame(type, plain.decode(serializer.type, bytes), value);
      expectSame(type, serializer.deserialize(new ByteArrayInput(bytes), serializer.createInstance()), value);
    }
  });
});

test('reuse keeps the objects that it can', () => {
  const type = t.row({ at: t.instant, tags: t.array(t.tuple(t.bytes)), counts: t.map(t.string, t.int) });
  const value = (n) => ({ at: new Date(n), tags: [[Uint8Array.of(n)]], counts: new Map([[`k${n}`, n]]) });
  const reuse = value(1);
  const before = objectsIn(reuse);
  const result = serializerOf(type).deserialize(new ByteArrayInput(encode(type, value(2))), reuse);
  expect(result).toEqual(value(2));
  expect(objectsIn(result).map((object, index) => object === before[index])).toEqual(Array(6).fill(true));
});

test('serializers are equal if their types are', () => {
  const type = t.row({ a: t.array(t.int) });
  const others = [
    reviveType(type),
    'ROW<a ARRAY<INT NOT NULL> NOT NULL> NOT NULL',
    type.nullable(),
    t.row({ b: t.array(t.int) }),
  ];
  expect(others.map((other) => serializerOf(type).equals(serializerOf(other)))).toEqual([true, true, false, false]);
  expect(serializerOf(t.bigint).equals(serializerOf(t.safeInt))).toBe(false);
});

test('a row keeps its kind, which is no field', () => {
  const type = t.row({ id: t.tinyint });
  const row = decode(type, fromHex('c007'));
  expect([rowKindOf(row), rowKindOf({ ...row }), JSON.stringify(row)]).toEqual(['DELETE', 'DELETE', '{"id":7}']);
  expect(withRowKind(row, 'INSERT')).toStrictEqual({ id: 7 });
  expect(() => withRowKind(row, '-D')).toThrow('must be one of "INSERT"');
});

test('a field that every object inherits is missing unless the row has it', () => {
  const type = rowOf(['__proto__', 'constructor'].map((name) => ({ name, type: t.int.nullable() })));
  expect(toHex(encode(type, {}))).toBe('30');
  expect(Object.entries(decode(type, fromHex('1000000005')))).toEqual([
    ['__proto__', 5],
    ['constructor', null],
  ]);
});

test('a row of thousands of fields', () => {
  const names = Array.from({ length: 3000 }, (_, index) => `f${index}`);
  const type = rowOf(names.map((name) => ({ name, type: t.int.nullable() })));
  const row = Object.fromEntries(names.map((name, index) => [name, index % 3 === 0 ? null : index]));
  expect(decode(type, encode(type, row))).toEqual(row);
});

test('an untyped field can be null', () => {
  const { serialize, deserialize } = valueSerializer(t.row({ any: DYNAMIC, after: t.int }));
  const output = new ByteArrayOutput();
  serialize({ any: null, after: 3 }, output);
  expect(deserialize(new ByteArrayInput(output.toBytes()))).toEqual({ any: null, after: 3 });
});

test('text of every length round the fast paths', () => {
  fc.assert(
    fc.property(fc.constantFrom(0, 40, 47, 48, 1020, 2047), anyString, (length, tail) => {
      const text = 'x'.repeat(length) + tail;
      expect(decode(t.string, encode(t.string, text))).toBe(text);
    }),
  );
  // These two units are written as bytes that are also valid UTF-8.
  expect(decode(t.string, encode(t.string, `${'x'.repeat(60)}\u54c3`))).toBe(`${'x'.repeat(60)}\u54c3`);
  expect(decode(t.string, fromHex('8200e18000'))).toBe('a');
});

test('a value can be encoded while another is', () => {
  const type = t.tuple(t.int, t.row({ inner: t.bytes }));
  const row = {
    get inner() {
      return encode(t.smallint, 2);
    },
  };
  expect(toHex(encode(type, [1, row]))).toBe('0000000100000000020002');
});

test.each([
  [t.decimal(5, 2), '1', '1.00'],
  [t.decimal(5, 2), '+.5', '0.50'],
  [t.decimal(5, 2), '-0', '0.00'],
  [t.decimal(5, 2), '0999.990', '999.99'],
  [t.time, '13:45', '13:45:00'],
  [t.time, '13:45:00.5', '13:45:00.500'],
  [t.timestamp, '2025-03-04', '2025-03-04T00:00:00'],
  [t.timestamp, '+12025-03-04 01:02', '+012025-03-04T01:02:00'],
  [t.string.nullable(), undefined, null],
])('%s takes %j for %j', (type, value, canonical) => {
  expect(decode(type, encode(type, value))).toBe(canonical);
});

test.each([
  [t.tinyint, 128, 'from -128 to 127'],
  [t.smallint, 1.5, 'from -32768 to 32767'],
  [t.int, 2 ** 31, 'is not an INT'],
  [t.int, '1', 'is not an INT'],
  [t.safeInt, 2 ** 53, 'is not a BIGINT'],
  [t.bigint, 2n ** 63n, 'at most 64 bits'],
  [t.float, 1e39, 'is not a FLOAT'],
  ...['1000', '1.005', '', '-', '.', '1e2', '1.2.3', 1].map((value) => [
    t.decimal(5, 2),
    value,
    'at most 3 digits before',
  ]),
  ...['2025-02-30', '2025-3-04', '2025-03-0x', '12025-03-04', ''].map((value) => [
    t.date.nullable(),
    value,
    'is not a DATE',
  ]),
  ...['24:00', '1:00:00', '12:00:00.', '12:00:00.1234567890', '12:0x'].map((value) => [t.time, value, 'is not a TIME']),
  [t.instant, new Date(Number.NaN), 'a valid Date'],
  [t.string, null, '.nullable()'],
  [t.map(t.int, t.string), new Map([[1, null]]), '.nullable()'],
  [t.tuple(t.int), [1, 2], 'an array of length 1'],
  [t.row({ a: t.int.nullable() }), 5, 'an object'],
  [
    t.row({ a: t.tuple(t.row({ b: t.date })) }),
    { a: [{}] },
    'in field "a", in field "0", in field "b", undefined is not a DATE',
  ],
])('%s refuses %o', (type, value, message) => {
  expect(() => encode(type, value)).toThrow(ValueError);
  expect(() => encode(type, value)).toThrow(message);
});

test('a key must be of its type, and not null', () => {
  expect(() => types.keyGroupOf(t.int, 1.5, 128)).toThrow('is not an INT');
  expect(() => types.keyGroupOf('INT', null, 128)).toThrow('no key group');
  expect(() => types.keyGroupOf(t.int, 1, 0)).toThrow('from 1 to 32768');
});
