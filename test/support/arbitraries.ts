import fc from 'fast-check';

const EDGE_UNITS = [
  0, 1, 2, 0x7f, 0x80, 0xfc, 0xfd, 0xff, 0x7ff, 0x800, 0x1fff, 0x2000, 0x3fff, 0x4000, 0xd7ff, 0xd800, 0xdbff, 0xdc00,
  0xdfff, 0xe000, 0xfeff, 0xfffd, 0xffff,
];
const fromUnits = (units) => String.fromCharCode(...units);

/** Any JavaScript string, with lone surrogates and every border between encodings. */
export const anyString = fc.oneof(
  fc.string({ maxLength: 40 }),
  fc.string({ unit: 'binary', maxLength: 20 }),
  fc.array(fc.constantFrom(0x61, 0x62, ...EDGE_UNITS), { maxLength: 6 }).map(fromUnits),
  fc.array(fc.integer({ min: 0, max: 0xffff }), { maxLength: 300, size: 'max' }).map(fromUnits),
  fc.string({ maxLength: 3 }).map((tail) => `a long prefix that many strings share ${tail}`),
);

const pad = (value, digits) => String(value).padStart(digits, '0');
const anyDate = fc.date({ min: new Date('-009999-01-01'), max: new Date('+012000-12-31'), noInvalidDate: true });
const dateText = anyDate.map((date) => date.toISOString().split('T')[0]);
const timeText = fc
  .tuple(fc.nat(23), fc.nat(59), fc.nat(59), fc.constantFrom('', '.001', '.120', '.000001', '.999999999'))
  .map(([hour, minute, second, fraction]) => `${pad(hour, 2)}:${pad(minute, 2)}:${pad(second, 2)}${fraction}`);

function decimalText(unscaled, scale) {
  const digits = pad(unscaled < 0n ? -unscaled : unscaled, scale + 1);
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

const byValue = (key) => (left, right) => (key(left) < key(right) ? -1 : key(left) > key(right) ? 1 : 0);
const natural = byValue((value) => value);
const doubleOrder = (left, right) =>
  Number.isNaN(left) - Number.isNaN(right) || natural(left, right) || Object.is(right, -0) - Object.is(left, -0);
const yearOf = (text) => Number.parseInt(text, 10);
const dateOrder = (left, right) => yearOf(left) - yearOf(right) || natural(left, right);

/** For each type that has an order: its values in canonical form, and that order. */
export function scalarCases(t) {
  const integer = (type, bits) => ({
    type,
    values: fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 }),
    compare: natural,
  });
  const largest = 10n ** 38n - 1n;
  return {
    boolean: { type: t.boolean, values: fc.boolean(), compare: natural },
    tinyint: integer(t.tinyint, 8),
    smallint: integer(t.smallint, 16),
    int: integer(t.int, 32),
    safeInt: { type: t.safeInt, values: fc.maxSafeInteger(), compare: natural },
    bigint: { type: t.bigint, values: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), compare: natural },
    float: { type: t.float, values: fc.float(), compare: doubleOrder },
    double: { type: t.double, values: fc.double(), compare: doubleOrder },
    decimal: {
      type: t.decimal(38, 4),
      values: fc
        .oneof(fc.bigInt(-largest, largest), fc.bigInt(-70000n, 70000n))
        .map((unscaled) => decimalText(unscaled, 4)),
      compare: byValue((text) => BigInt(text.replace('.', ''))),
    },
    string: { type: t.string, values: anyString, compare: natural },
    bytes: { type: t.bytes, values: fc.uint8Array({ maxLength: 40 }), compare: Buffer.compare },
    date: { type: t.date, values: dateText, compare: dateOrder },
    time: { type: t.time, values: timeText, compare: natural },
    timestamp: {
      type: t.timestamp,
      values: fc.tuple(dateText, timeText).map((parts) => parts.join('T')),
      compare: dateOrder,
    },
    instant: { type: t.instant, values: fc.date({ noInvalidDate: true }), compare: natural },
  };
}
