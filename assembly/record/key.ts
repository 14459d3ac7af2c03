// Whole normalized keys: comparing two as unsigned bytes gives the order of their fields, no key
// is a prefix of another, and the fields can be read back. Sorters and hash tables both use them.
import { copyWithSlack, findByte, reverseBytes, storeBigEndian } from '../bytes';
import { FLAG_DESCENDING, FLAG_FOLD_ZERO, FLAG_NULLABLE, FLAG_UNORDERED, TYPE_STRING } from '../codes';
import {
  Cursor,
  FieldTable,
  fieldAt,
  isFloating,
  isInteger,
  isNull,
  isView,
  isWide,
  setNull,
  storeView,
  viewLength,
  viewStart,
} from '../field';
import { readKeyView, writeKeyView } from './key-text';

const SIGN: u64 = 0x8000000000000000;
const TEXT_END: u32 = 0xff;

/** Maps a double to an integer of the same order, with -0 before 0 and one NaN after everything. */
export function orderedBits(value: f64): i64 {
  const bits: i64 = isNaN(value) ? 0x7ff8000000000000 : reinterpret<i64>(value);
  return bits ^ ((bits >> 63) >>> 1);
}

function storeSigned(position: usize, value: u64, width: i32): void {
  store<u64>(position, reverseBytes((value << ((64 - (width << 3)) as u64)) ^ SIGN));
}

/** Returns the end of the key, or 0 if it might not fit before `limit`. */
export function writeKey(table: FieldTable, row: i32, position: usize, limit: usize): usize {
  const fixedBytes = table.fixedBytes as usize;
  if (limit - position < fixedBytes) return 0;
  for (let index = 0, count = table.count; index < count; index++) {
    const field = fieldAt(table, index);
    const flags = field.flags;
    if (flags & FLAG_NULLABLE) {
      // This byte is never inverted, which keeps nulls last in both directions.
      const missing = isNull(field, row);
      store<u8>(position++, missing);
      if (missing) {
        v128.store(position, i64x2.splat(0));
        position += field.width + field.lowWidth;
        continue;
      }
    }
    const start = position;
    const type = field.type;
    const cell = field.values + (row << 3);
    if (isView(type)) {
      const length = viewLength(cell);
      if (limit - position < (length << 1) + fixedBytes) return 0;
      if (flags & FLAG_UNORDERED) {
        inline.always(copyWithSlack(position, viewStart(cell), length));
        store<u8>(position + length, TEXT_END);
        position += length + 1;
      } else {
        position = inline.always(writeKeyView(position, viewStart(cell), length, type === TYPE_STRING));
      }
    } else if (isInteger(type)) {
      storeSigned(position, load<u64>(cell), field.width);
      position += field.width;
    } else if (isFloating(type)) {
      const value = load<f64>(cell);
      storeSigned(position, orderedBits(flags & FLAG_FOLD_ZERO && value === 0 ? 0 : value), 8);
      position += 8;
    } else {
      const wide = field.values + (row << 4);
      storeSigned(position, load<u64>(wide, 8), field.width);
      storeBigEndian(position + field.width, load<u64>(wide), field.lowWidth);
      position += field.width + field.lowWidth;
    }
    if (flags & FLAG_DESCENDING) {
      for (let byte = start; byte < position; byte += 16) v128.store(byte, v128.not(v128.load(byte)));
    }
  }
  return position;
}

/** Fills the cells of `row`. Returns the end of the key, or 0 if the arena is too small. */
export function readKey(table: FieldTable, row: i32, position: usize, arena: Cursor): usize {
  for (let index = 0, count = table.count; index < count; index++) {
    const field = fieldAt(table, index);
    const flags = field.flags;
    if (flags & FLAG_NULLABLE) {
      const missing = load<u8>(position++) !== 0;
      setNull(field, row, missing);
      if (missing) {
        position += field.width + field.lowWidth;
        continue;
      }
    }
    const type = field.type;
    const cell = field.values + (row << 3);
    const invert: u64 = flags & FLAG_DESCENDING ? ~(0 as u64) : 0;
    if (flags & FLAG_UNORDERED) {
      const end = inline.always(findByte(position, usize.MAX_VALUE, TEXT_END));
      storeView(cell, position, end - position);
      position = end + 1;
      continue;
    }
    if (isView(type)) {
      position = inline.always(readKeyView(position, (invert as u32) & 0xff, type === TYPE_STRING, cell, arena));
      if (position === 0) return 0;
      continue;
    }
    const value = ((reverseBytes(load<u64>(position)) ^ invert ^ SIGN) as i64) >> ((64 - (field.width << 3)) as i64);
    position += field.width;
    if (isWide(type)) {
      const wide = field.values + (row << 4);
      store<i64>(wide, value, 8);
      store<u64>(wide, (reverseBytes(load<u64>(position)) ^ invert) >> ((64 - (field.lowWidth << 3)) as u64));
      position += field.lowWidth;
    } else {
      store<i64>(cell, isInteger(type) ? value : value ^ ((value >> 63) >>> 1));
    }
  }
  return position;
}

/** Writes keys from row `from` on, and a view of each into `views`. Returns the row it stopped at. */
export function writeKeys(table: FieldTable, from: i32, to: i32, output: Cursor, views: usize): i32 {
  let position = output.position;
  const limit = output.limit;
  let row = from;
  for (; row < to; row++) {
    const end = inline.always(writeKey(table, row, position, limit));
    if (end === 0) break;
    storeView(views + (row << 3), position, end - position);
    position = end;
  }
  output.position = position;
  return row;
}
