import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../scripts/sales-data.mjs';
import { LineFormatter } from '../../src/connectors/csv/line-formatter.js';
import { allocateColumn, ColumnBatch } from '../../src/types/columns/column.js';
import { FieldTable } from '../../src/types/columns/field-table.js';
import { t } from '../../src/types/t.js';
import { batchOf, csvKernels, fieldsOf, valuesOf, withWorkspace } from './harness.js';

/** The value of each text, or undefined where the kernel refuses it. */
function parse(type, texts) {
  return withWorkspace((workspace) => {
    const cells = batchOf(workspace, [t.string], [texts]).columns[0].values;
    const column = allocateColumn(workspace, type.nullable());
    const field = new FieldTable(workspace, [type]).field(0, column);
    const refused = texts.map((_, row) => csvKernels.convertColumn(field, cells, row, row + 1, 0) === row);
    workspace.memory.bytes.set(refused.map(Number), column.nulls);
    return valuesOf(workspace, [type], new ColumnBatch([column], texts.length))[0].map((value) => value ?? undefined);
  });
}

function format(type, values) {
  return withWorkspace((workspace) => {
    const formatter = new LineFormatter(workspace, fieldsOf([type]), { delimiter: 0x2c, quote: 0x22 });
    const lines = Array.from(formatter.format(batchOf(workspace, [type], [values])), (bytes) =>
      Buffer.from(bytes).toString(),
    );
    return lines.join('').split('\n').slice(0, -1);
  });
}

const random = seededRandom(7);
const below = (bound) => Math.floor(random() * bound);
const randomBits = (View) =>
  [...new View(Uint32Array.from({ length: 1000 }, () => below(2 ** 32)).buffer)].filter(Number.isFinite);
const digits = (count) => Array.from({ length: count }, () => below(10)).join('');
const next = (value, step) =>
  new Float64Array(BigInt64Array.of(new BigInt64Array(Float64Array.of(value).buffer)[0] + step).buffer)[0];

describe('doubles', () => {
  test('format as JavaScript does, and parse back', () => {
    const borders = Array.from({ length: 2098 }, (_, index) => 2 ** (index - 1074)).concat(
      Array.from({ length: 632 }, (_, index) => Number(`1e${index - 323}`)),
    );
    const batches = [
      ...Array.from({ length: 200 }, () => randomBits(Float64Array)),
      ...Array.from({ length: 50 }, () =>
        Array.from({ length: 1000 }, () => Number(`${digits(1 + below(11))}.${digits(below(8))}`)),
      ),
      ...[0, 1000, 2000].flatMap((start) =>
        [-1n, 0n, 1n].map((step) => borders.slice(start, start + 1000).map((value) => next(value, step))),
      ),
    ];
    for (const values of batches) {
      const texts = format(t.double, values);
      expect(texts.join()).toBe(values.join());
      expect(parse(t.double, texts).join()).toBe(values.join());
    }
  });

  test('parse as JavaScript does, at any number of digits', () => {
    for (let round = 0; round < 100; round++) {
      const texts = Array.from(
        { length: 1000 },
        () => `${digits(below(22))}.${digits(1 + below(22))}${below(2) ? `e${below(600) - 340}` : ''}`,
      );
      expect(parse(t.double, texts).join()).toBe(texts.map(Number).join());
    }
  });

  test('round correctly at and beside the middle of two doubles', () => {
    const texts = Array.from(
      { length: 300 },
      () => (2n ** 53n + 2n * BigInt(below(2 ** 50)) + 1n) << BigInt(below(12)),
    ).flatMap((middle) => [
      `${middle}`,
      `${middle}.000000000000000000000001`,
      `${middle - 1n}.999999999999999999999999`,
    ]);
    texts.push(
      '2.4703282292062327e-324',
      '2.4703282292062328e-324',
      '2.2250738585072011e-308',
      '1.7976931348623158e308',
      '4503599627370496.5',
      '4503599627370497.5',
    );
    expect(parse(t.double, texts)).toEqual(texts.map(Number));
  });

  test('have special values, and refuse what is not a number', () => {
    const special = [-0, Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    expect(format(t.double, special)).toEqual(['-0', 'NaN', 'Infinity', '-Infinity']);
    expect(parse(t.double, ['-0', 'nan', 'Infinity', '-inf', '+1.', '.5', '1E3', '0e999999999999'])).toEqual([
      ...special,
      1,
      0.5,
      1000,
      0,
    ]);
    const bad = [
      '-',
      '.',
      '-.',
      '1.2.3',
      '1e',
      '1e+',
      'e5',
      '1,5',
      '0x10',
      '1f',
      '--1',
      '1e400',
      'infinite',
      '١',
      '1 2',
    ];
    expect(parse(t.double, bad)).toEqual(bad.map(() => undefined));
  });
});

describe('floats', () => {
  test('get the fewest digits that read back the same', () => {
    for (let round = 0; round < 30; round++) {
      const values = randomBits(Float32Array);
      const texts = format(t.float, values);
      expect(parse(t.float, texts).join()).toBe(values.join());
      const fewest = (value) =>
        [1, 2, 3, 4, 5, 6, 7, 8, 9].find((count) => Math.fround(Number(value.toPrecision(count))) === value);
      const used = (text) => text.replace(/e.*|[-.]/g, '').replace(/^0+|0+$/g, '').length;
      expect(values.filter((value, index) => used(texts[index]) > fewest(value))).toEqual([]);
    }
    expect(format(t.float, [0.1, 16777216, 3.4028235e38, 1e-45, 0])).toEqual([
      '0.1',
      '16777216',
      '3.4028235e+38',
      '1e-45',
      '0',
    ]);
  });

  test('are rounded once, not through a double', () => {
    const middle = '1.000000059604644775390625';
    expect(parse(t.float, [middle, `${middle}0000001`, '1.0000001788139343261718749999', '3.5e38'])).toEqual([
      1,
      1 + 2 ** -23,
      1 + 2 ** -23,
      undefined,
    ]);
  });
});

describe('integers', () => {
  test.each([
    [t.tinyint, 2n ** 7n],
    [t.smallint, 2n ** 15n],
    [t.int, 2n ** 31n],
    [t.bigint, 2n ** 63n],
  ])('%s takes its whole range and nothing more', (type, bound) => {
    const texts = [-bound - 1n, -bound, bound - 1n, bound, 2n ** 64n + 1n, 2n * 10n ** 19n, 10n ** 30n].map(String);
    expect(parse(type, texts).map((value) => value?.toString())).toEqual([
      undefined,
      texts[1],
      texts[2],
      undefined,
      undefined,
      undefined,
      undefined,
    ]);
  });

  test('safeInt stops at 2^53', () => {
    expect(parse(t.safeInt, ['9007199254740991', '9007199254740992', '-9007199254740992'])).toEqual([
      2 ** 53 - 1,
      undefined,
      undefined,
    ]);
  });

  test('parse and format agree with BigInt', () => {
    const values = fc
      .integer({ min: 1, max: 63 })
      .chain((bits) => fc.bigInt(-(2n ** BigInt(bits)), 2n ** BigInt(bits) - 1n));
    fc.assert(
      fc.property(fc.array(values, { minLength: 100, maxLength: 100 }), (numbers) => {
        expect(format(t.bigint, numbers)).toEqual(numbers.map(String));
        expect(parse(t.bigint, numbers.map(String))).toEqual(numbers);
      }),
    );
  });

  test('refuse any other character, wherever it is', () => {
    const texts = [...'/:. a\0é'].flatMap((bad) =>
      Array.from({ length: 18 }, (_, index) => `${'1'.repeat(index + 1)}${bad}${'1'.repeat(17 - index)}1`),
    );
    expect(new Set(parse(t.bigint, [...texts, '-', '+', '1-']))).toEqual(new Set([undefined]));
    expect(parse(t.int, ['+5', '-0', '0000000000000000000000000012'])).toEqual([5, 0, 12]);
  });
});

test('decimals are never rounded', () => {
  const texts = ['1', '-0.5', '.25', '999.99', '0012.3400', '1.005', '1000', '1e2', '.', '1..2'];
  expect(parse(t.decimal(5, 2), texts)).toEqual([
    '1.00',
    '-0.50',
    '0.25',
    '999.99',
    '12.34',
    ...Array(5).fill(undefined),
  ]);
});

test('dates and times are ISO 8601, and must exist', () => {
  expect(
    parse(t.date, ['2024-02-29', '2000-02-29', '1900-02-29', '2025-02-30', '2025-04-31', '2025-13-01', '2025-01-00']),
  ).toEqual(['2024-02-29', '2000-02-29', ...Array(5).fill(undefined)]);
  expect(parse(t.time, ['09:30', '23:59:59.5', '24:00', '12:60', '12:00:00.', '12:00:00.1234567891'])).toEqual([
    '09:30:00',
    '23:59:59.500',
    ...Array(4).fill(undefined),
  ]);
  expect(parse(t.timestamp, ['2025-03-04 05:06', '2025-03-04', '2025-03-04T05:06:07Z'])).toEqual([
    '2025-03-04T05:06:00',
    '2025-03-04T00:00:00',
    undefined,
  ]);
  const instants = [
    '2025-03-04T05:06:07.089Z',
    '2025-03-04 06:36:07.089+01:30',
    '2025-03-04T00:06:07.089-05',
    '2025-03-04T05:06:07.089',
  ];
  expect(parse(t.instant, instants)).toEqual([...Array(3).fill(new Date(instants[0])), undefined]);
});

test('instants agree with Date over its whole range', () => {
  fc.assert(
    fc.property(fc.array(fc.date({ noInvalidDate: true }), { minLength: 50, maxLength: 50 }), (dates) => {
      const texts = dates.map((date) => date.toISOString());
      expect(format(t.instant, dates)).toEqual(texts.map((text) => text.replace('.000Z', 'Z')));
      expect(parse(t.instant, texts)).toEqual(dates);
    }),
  );
});

test.each([
  [t.date, '2025-03-04'],
  [t.time, '05:06:07'],
  [t.timestamp, '2025-03-04T05:06:07'],
  [t.decimal(5, 2), '1.50'],
])('in a record, a value of %s may be null but not empty or other text', (type, value) => {
  const carried = (values) =>
    withWorkspace(
      (workspace) => valuesOf(workspace, [type.nullable()], batchOf(workspace, [type.nullable()], [values]))[0],
    );
  expect(carried([null, value, null])).toEqual([null, value, null]);
  expect(() => carried([value, null, ''])).toThrow('""');
  expect(() => carried([value, null, 'soon'])).toThrow('"soon"');
});
