import { describe, expect, test } from 'vitest';
import * as types from '../../src/entry/types.js';
import { fromHex, fromJson, toHex, vectors } from './vectors.js';

const { ByteArrayInput, ByteArrayOutput, comparatorOf, decode, encode, keyGroupOf, serializerOf, t } = types;

function written(write) {
  const output = new ByteArrayOutput(1);
  write(output);
  return toHex(output.toBytes());
}

function keyOf(length, put) {
  const slot = new Uint8Array(length + 2).fill(0xaa);
  put(slot, 1, length);
  expect([slot[0], slot.at(-1)]).toEqual([0xaa, 0xaa]);
  return toHex(slot.subarray(1, -1));
}

test.each(vectors('records'))('bytes and key groups of $title', ({ type, length, cases }) => {
  const serializer = serializerOf(type);
  expect(serializer.length ?? -1).toBe(length);
  for (const { value: json, bytes, keyGroups } of cases) {
    const value = fromJson(type, json);
    expect(toHex(encode(type, value))).toBe(bytes);
    expect(decode(type, fromHex(bytes))).toEqual(value);
    expect(written((output) => serializer.copyBinary(new ByteArrayInput(fromHex(`${bytes}ff`)), output))).toBe(bytes);
    if (keyGroups) expect([128, 32_768, 7].map((most) => keyGroupOf(type, value, most))).toEqual(keyGroups);
  }
});

test('decimals are read with a short header, or with another scale', () => {
  const cases = vectors('decimals');
  expect(cases.map(({ bytes }) => bytes.slice(0, 8))).toEqual(
    expect.arrayContaining(['00000001', '00000002', '00000003']),
  );
  for (const { value, bytes } of cases) {
    expect(decode(t.decimal(10, 4), fromHex(bytes))).toBe(value);
    expect(
      written((output) => serializerOf(t.decimal(10, 4)).copyBinary(new ByteArrayInput(fromHex(bytes)), output)),
    ).toBe(bytes);
  }
});

test.each(vectors('comparators'))('comparator %# of $title', ({ type, options, leadingKeys, key, cases }) => {
  const comparator = comparatorOf(type, options);
  expect(comparator).toMatchObject({
    leadingNormalizableKeys: leadingKeys,
    supportsNormalizedKey: key !== undefined,
    ...(key && { normalizedKeyLength: key.length, invertsNormalizedKey: key.inverts }),
  });
  // Flink forgets that a decimal's key is only a prefix once the decimal is a field.
  const hasDecimal = type.shape.fields?.some((field) => field.type.shape.kind === 'decimal') ?? false;
  expect(key?.slots.map((slot) => comparator.isNormalizedKeyPrefixOnly(slot))).toEqual(
    key?.prefixOnly.map((isPrefix) => isPrefix || hasDecimal),
  );

  const values = cases.map(({ value }) => fromJson(type, value));
  const encoded = values.map((value) => encode(type, value));
  const first = comparator.duplicate();
  first.setReference(values[0]);
  const signs = (compare) => values.map((_, other) => '<=>'[compare(other) + 1]).join('');
  for (const [index, { hash, order, toFirst, extracted, keys }] of cases.entries()) {
    const value = values[index];
    expect(comparator.hash(value)).toBe(hash);
    expect(signs((other) => comparator.compare(value, values[other]))).toBe(order);
    expect(
      signs((other) =>
        comparator.compareSerialized(new ByteArrayInput(encoded[index]), new ByteArrayInput(encoded[other])),
      ),
    ).toBe(order);
    comparator.setReference(value);
    expect(comparator.compareToReference(first)).toBe(toFirst);
    expect(values.map((other) => comparator.equalToReference(other))).toEqual([...order].map((sign) => sign === '='));
    expect(comparator.flatComparators).toHaveLength(extracted.length);
    const leaves = (part) => part.shape.fields?.flatMap((field) => leaves(field.type)) ?? [part];
    const keyTypes = options.keys?.flatMap(({ field }) => leaves(type.shape.fields[field].type)) ?? [type];
    expect(comparator.extractKeys(value)).toEqual(extracted.map((json, place) => fromJson(keyTypes[place], json)));
    expect((key?.slots ?? []).map((slot) => keyOf(slot, (...at) => comparator.putNormalizedKey(value, ...at)))).toEqual(
      keys,
    );
  }
});

test('mutable values', () => {
  for (const { name, type, value: json, bytes, length, hash, keyLength, keys } of vectors('values')) {
    const value = fromJson(type, json);
    const Box = Reflect.get(types, name);
    const box = new Box(value);
    expect([name, written((output) => box.write(output)), box.binaryLength ?? -1, box.hashCode()]).toEqual([
      name,
      bytes,
      length,
      hash,
    ]);
    expect(new Box().read(new ByteArrayInput(fromHex(bytes))).value).toBe(value);
    expect(written((output) => box.copyBinary(new ByteArrayInput(fromHex(`${bytes}01`)), output))).toBe(bytes);
    if (!keys) continue;
    expect(box.maxNormalizedKeyLength).toBe(keyLength);
    expect([3, 10].map((slot) => keyOf(slot, (...at) => box.copyNormalizedKey(...at)))).toEqual(keys);
  }
});

test('type strings print as in Flink, and are refused where Flink refuses them', () => {
  const print = (text) => {
    try {
      return String(types.parseType(text));
    } catch (error) {
      if (!(error instanceof types.TypeParseError)) throw error;
      return null;
    }
  };
  const cases = vectors('types');
  expect(cases.filter(({ printed }) => printed !== null).length).toBeGreaterThan(150);
  expect(
    cases.filter(({ text, printed }) => print(text) !== printed || (printed && print(printed) !== printed)),
  ).toEqual([]);
});

describe('field parsers', () => {
  const OVERFLOW = 'NUMERIC_VALUE_OVERFLOW_UNDERFLOW';
  const FORMAT = 'NUMERIC_VALUE_FORMAT_ERROR';
  /** Fields that Flink turns into another value without a word. */
  const REFUSED = {
    bigint: { '18446744073709551617': OVERFLOW },
    float: { '1e999': OVERFLOW, '1e9999999999': OVERFLOW },
    double: { '1e999': OVERFLOW, '1e9999999999': OVERFLOW },
    date: { '2025-02-30': FORMAT },
    time: { '24:00:00': FORMAT },
    timestamp: { '2025-02-30 00:00:00': FORMAT },
  };
  const TYPES = { ...t, bigInteger: t.bigint, decimal: t.decimal(38, 4), quoted: t.string };

  test.each(vectors('parsers'))('$name before $delimiter', ({ name, delimiter, cases }) => {
    const parser =
      name === 'bigInteger'
        ? types.bigIntegerParser()
        : types.fieldParserOf(TYPES[name], name === 'quoted' ? { quote: '"' } : {});
    const expected = ([input, next, state, json]) => {
      const isUnfitDecimal = next >= 0 && json === null;
      // The wrapped long is refused at its last digit, before whatever follows it.
      const field = name === 'bigint' ? input.split(';')[0] : input.split(delimiter)[0];
      const refusal = isUnfitDecimal ? OVERFLOW : REFUSED[name]?.[field];
      return refusal ? [input, -1, refusal, undefined] : [input, next, state, fromJson(TYPES[name], json) ?? undefined];
    };
    const actual = ([input]) => {
      const bytes = Buffer.from(`9${input};`);
      const next = parser.parse(bytes, 1, bytes.length - 1, Buffer.from(delimiter));
      return [input, next, parser.errorState, parser.lastResult];
    };
    expect(cases.map(actual)).toEqual(cases.map(expected));
  });

  test.each(vectors('charsets'))('$charset', ({ charset, bytes, value }) => {
    const parser = types.fieldParserOf(t.string, { charset });
    parser.parse(fromHex(bytes));
    expect(parser.lastResult).toBe(value);
  });
});
