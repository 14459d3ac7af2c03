// The engine's kernels against what real Flink did.
import { describe, expect, test } from 'vitest';
import { FieldTable } from '../../src/types/columns/field-table.js';
import { FrameReader, FrameWriter } from '../../src/types/columns/frame-codec.js';
import { t } from '../../src/types/t.js';
import { batchOf, kernels, memory, place, valuesOf, withWorkspace } from '../kernels/harness.js';
import { fromHex, fromJson, toHex, vectors } from './vectors.js';

const framed = (hex) => (hex.length / 2).toString(16).padStart(8, '0') + hex;
const isScalar = ({ shape }) => !['array', 'map', 'row', 'tuple'].includes(shape.kind);
const records = vectors('records');

function writeFrames(types, columns) {
  return withWorkspace((workspace) => {
    const [frames] = new FrameWriter(workspace, { types }).stage(
      batchOf(workspace, types, columns),
      0,
      columns[0].length,
    );
    return toHex(memory.range(frames.address, frames.length));
  });
}

function readFrames(types, rows) {
  return withWorkspace((workspace) => {
    const bytes = fromHex(rows.map(framed).join(''));
    const [batch] = new FrameReader(workspace, { types }).read({
      address: place(workspace, bytes),
      length: bytes.length,
    });
    return valuesOf(workspace, types, batch);
  });
}

function keyGroups(types, columns) {
  return withWorkspace((workspace) => {
    const groups = workspace.reservePerRow(4);
    const table = new FieldTable(workspace, types).bind(batchOf(workspace, types, columns).columns);
    kernels.assignKeyGroups(table, columns[0].length, 32_768, groups);
    return [...memory.words(groups, columns[0].length)];
  });
}

/** The engine groups -0 with 0, so it must send them to one subtask. To Flink they are two keys. */
const isMinusZero = (value) => Object.is(value, -0);

describe.each(records.filter(({ type }) => isScalar(type)))('$title', ({ type, cases }) => {
  const values = cases.map(({ value }) => fromJson(type, value));
  const rows = cases.map(({ row }) => row);

  test('is written as Flink writes it', () => {
    expect(values.map((value) => writeFrames([type], [[value]]))).toEqual(rows.map(framed));
  });

  test('is read from what Flink wrote', () => {
    expect(readFrames([type], rows)).toEqual([values]);
  });

  test("goes to Flink's key group", () => {
    const keys = values.filter((value) => value !== null);
    const flinkGroup = (key) =>
      cases[values.findIndex((value) => Object.is(value, isMinusZero(key) ? 0 : key))].keyGroups[1];
    expect(keyGroups([type], [keys])).toEqual(keys.map(flinkGroup));
  });
});

const flatRecords = (kind) =>
  records
    .filter(
      ({ type: { shape } }) =>
        shape.kind === kind && shape.fields.length > 0 && shape.fields.every(({ type }) => isScalar(type)),
    )
    .map(({ type, title, cases }) => ({
      title,
      cases,
      types: type.shape.fields.map((field) => field.type),
      columns: type.shape.fields.map(({ name }) => cases.map(({ value }) => fromJson(type, value)[name])),
    }));

test.each(flatRecords('row'))('the mask and fields of $title', ({ types, columns, cases }) => {
  // Frames hold only inserts, so the two bits of the kind are cleared.
  const rows = cases.map(({ bytes }) => toHex(fromHex(bytes).map((byte, index) => (index === 0 ? byte & 0x3f : byte))));
  expect(writeFrames(types, columns)).toBe(rows.map(framed).join(''));
  expect(readFrames(types, rows)).toEqual(columns);
});

test.each(flatRecords('tuple'))('several key fields go to the key group of $title', ({ types, columns, cases }) => {
  const isComparable = (_, row) => !columns.some((column) => isMinusZero(column[row]));
  const expected = cases.map((vector) => vector.keyGroups[1]).filter(isComparable);
  expect(expected.length).toBeGreaterThan(5);
  expect(keyGroups(types, columns).filter(isComparable)).toEqual(expected);
});

// The kernel takes a decimal's scale from its type, since it reads only what a kernel wrote.
test("decimals with Flink's short headers are read", () => {
  const cases = vectors('decimals').filter(({ bytes }) => bytes.length === 16);
  expect(cases.length).toBeGreaterThan(5);
  for (const { value, scale, bytes } of cases) {
    expect(readFrames([t.decimal(10, scale)], [`00${bytes}`])).toEqual([[Number(value).toFixed(scale)]]);
  }
});
