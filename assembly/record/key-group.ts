// Flink's assignment of keys to key groups, which starts from Java's hashCode of each type.
import {
  TYPE_BOOLEAN,
  TYPE_BYTES,
  TYPE_DATE,
  TYPE_DECIMAL,
  TYPE_DOUBLE,
  TYPE_FLOAT,
  TYPE_INSTANT,
  TYPE_INT,
  TYPE_STRING,
  TYPE_TIME,
  TYPE_TIMESTAMP,
} from '../codes';
import { cellAt, Field, FieldTable, fieldAt, isNull, viewLength, viewStart } from '../field';
import { secondOfDay } from '../number/calendar';
import { negatedHigh } from '../number/wide';
import { characterBytes, codePointAt, highSurrogate, lowSurrogate } from '../text';

function fold(value: u64): i32 {
  return (value ^ (value >> 32)) as i32;
}

function hashText(start: usize, end: usize): i32 {
  let hash = 0;
  while (start < end) {
    const point = inline.always(codePointAt(start));
    start += characterBytes(load<u8>(start));
    hash = point > 0xffff ? (hash * 31 + highSurrogate(point)) * 31 + lowSurrogate(point) : hash * 31 + point;
  }
  return hash;
}

function hashByteArray(start: usize, end: usize): i32 {
  let hash = 1;
  for (; start < end; start++) hash = hash * 31 + load<i8>(start);
  return hash;
}

function hashDate(date: i64): i32 {
  const year = (date >> 16) as i32;
  return (year & ~0x7ff) ^ ((year << 11) + ((((date as i32) >> 8) & 0xff) << 6) + ((date as i32) & 0xff));
}

function hashTime(time: i64): i32 {
  return fold(secondOfDay(time) * 1000000000 + (time & 0xffffffff));
}

function hashDecimal(low: u64, high: i64, scale: i32): i32 {
  const negative = high < 0;
  if (negative) {
    high = negatedHigh(low, high);
    low = 0 - low;
  }
  const magnitude = ((((high >> 32) as i32) * 31 + (high as i32)) * 31 + ((low >> 32) as i32)) * 31 + (low as i32);
  return 31 * (negative ? -magnitude : magnitude) + scale;
}

function hashCell(field: Field, cell: usize): i32 {
  const type = field.type;
  if (type === TYPE_STRING) return hashText(viewStart(cell), viewStart(cell) + viewLength(cell));
  if (type === TYPE_BYTES) return hashByteArray(viewStart(cell), viewStart(cell) + viewLength(cell));
  const bits = load<i64>(cell);
  if (type === TYPE_BOOLEAN) return bits !== 0 ? 1231 : 1237;
  if (type <= TYPE_INT) return bits as i32;
  if (type === TYPE_DATE) return hashDate(bits);
  if (type === TYPE_TIME) return hashTime(bits);
  if (type === TYPE_TIMESTAMP) return hashDate(load<i64>(cell, 8)) ^ hashTime(bits);
  if (type === TYPE_INSTANT) return fold(load<u64>(cell, 8)) + 51 * (bits as i32);
  if (type === TYPE_DECIMAL) return hashDecimal(bits, load<i64>(cell, 8), field.scale);
  if (type === TYPE_FLOAT || type === TYPE_DOUBLE) {
    const value = reinterpret<f64>(bits);
    // The two zeros are one key, so they must meet in one subtask.
    if (value === 0) return 0;
    if (type === TYPE_FLOAT) return isNaN(value) ? 0x7fc00000 : reinterpret<i32>(value as f32);
    if (isNaN(value)) return 0x7ff80000;
  }
  return fold(bits);
}

function murmur(code: u32): u32 {
  code = rotl<u32>(rotl<u32>(code * 0xcc9e2d51, 15) * 0x1b873593, 13) * 5 + 0xe6546b64;
  code ^= 4;
  code = (code ^ (code >> 16)) * 0x85ebca6b;
  code = (code ^ (code >> 13)) * 0xc2b2ae35;
  code ^= code >> 16;
  return abs(code as i32) & 0x7fffffff;
}

/** Writes each row's key group. Several key fields hash as a Flink tuple; null counts as 0. */
export function assignKeyGroups(keys: FieldTable, count: i32, maxParallelism: u32, groups: usize): void {
  for (let row = 0; row < count; row++) {
    let hash = 0;
    for (let index = 0; index < keys.count; index++) {
      const field = fieldAt(keys, index);
      hash = hash * 31 + (isNull(field, row) ? 0 : hashCell(field, cellAt(field, row)));
    }
    store<u32>(groups + (row << 2), murmur(hash) % maxParallelism);
  }
}

/**
 * Lists the rows in `selection` by the subtask that owns their key group, each subtask's in their
 * original order. `ends` receives where each subtask's rows end. Overwrites `groups`.
 */
export function selectBySubtask(
  groups: usize,
  count: i32,
  maxParallelism: u32,
  parallelism: u32,
  selection: usize,
  ends: usize,
): void {
  memory.fill(ends, 0, parallelism << 2);
  for (let row = 0; row < count; row++) {
    const slot = ends + (((load<u32>(groups + (row << 2)) * parallelism) / maxParallelism) << 2);
    store<u32>(groups + (row << 2), slot);
    store<u32>(slot, load<u32>(slot) + 1);
  }
  for (let subtask: u32 = 0, start: u32 = 0; subtask < parallelism; subtask++) {
    const rows = load<u32>(ends + (subtask << 2));
    store<u32>(ends + (subtask << 2), start);
    start += rows;
  }
  for (let row = 0; row < count; row++) {
    const slot = load<u32>(groups + (row << 2));
    const next = load<u32>(slot);
    store<i32>(selection + (next << 2), row);
    store<u32>(slot, next + 1);
  }
}
