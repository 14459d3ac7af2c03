import { copyWithSlack, laneMask, matches } from '../bytes';
import { TYPE_BIGINT, TYPE_STRING } from '../codes';
import { Cursor, cellAt, FieldTable, fieldAt, isFloating, isNull, viewLength, viewStart } from '../field';
import { BACKSLASH, byteAt, LINE_FEED, QUOTE, ZERO } from '../number/ascii';
import { formatCell } from '../number/cell-text';
import { codePointAt, isSurrogate } from '../text';
import { CLOSE_BRACE, specialIn, TEXT_NULL } from './values';

/** The first byte of a lone surrogate, which only an escape can carry. */
const SURROGATE_LEAD: u32 = 0xed;
const LONGEST_ESCAPE: usize = 6;

function writeEscape(target: usize, unit: u32): usize {
  // b, t, n, f and r.
  const letter: u32 =
    unit === QUOTE || unit === BACKSLASH
      ? unit
      : unit === 8
        ? 0x62
        : unit === 9
          ? 0x74
          : unit === 10
            ? 0x6e
            : unit === 12
              ? 0x66
              : unit === 13
                ? 0x72
                : 0x75;
  store<u16>(target, BACKSLASH | (letter << 8));
  if (letter !== 0x75) return target + 2;
  for (let digit: u32 = 0; digit < 4; digit++) {
    const value = (unit >> (12 - (digit << 2))) & 15;
    store<u8>(target + 2 + digit, value < 10 ? ZERO + value : 0x57 + value);
  }
  return target + LONGEST_ESCAPE;
}

/** Returns the end of what it wrote, or 0 if the text might pass `limit`. */
function writeString(target: usize, start: usize, end: usize, limit: usize): usize {
  store<u8>(target++, QUOTE);
  while (start < end) {
    if (target >= limit) return 0;
    const special = (specialIn(start) | matches(start, SURROGATE_LEAD)) & laneMask(end - start);
    const plain = special === 0 ? min<usize>(16, end - start) : (ctz(special) as usize);
    v128.store(target, v128.load(start));
    start += plain;
    target += plain;
    if (special === 0) continue;
    const point = codePointAt(start);
    if (point < 0x80 || isSurrogate(point)) {
      target = writeEscape(target, point);
      start += point < 0x80 ? 1 : 3;
    } else {
      store<u8>(target++, byteAt(start++));
    }
  }
  store<u8>(target, QUOTE);
  return target + 1;
}

/**
 * Writes rows as JSON objects until `output` is full, and returns the row it stopped at. `keys` has
 * a view for each field of what comes before its value, such as `{"id":`; together they are `keyBytes` long.
 */
export function formatJson(table: FieldTable, from: i32, to: i32, keys: usize, keyBytes: usize, output: Cursor): i32 {
  const reserved = (table.fixedBytes as usize) + keyBytes + ((table.count as usize) << 2);
  for (let row = from; row < to; row++) {
    let position = output.position;
    if (output.limit - position < reserved << 1) return row;
    for (let index = 0; index < table.count; index++) {
      const field = fieldAt(table, index);
      const key = keys + (index << 3);
      const cell = cellAt(field, row);
      inline.always(copyWithSlack(position, viewStart(key), viewLength(key)));
      position += viewLength(key);
      if (isNull(field, row)) {
        store<u32>(position, TEXT_NULL);
        position += 4;
      } else if (field.type === TYPE_STRING) {
        position = writeString(position, viewStart(cell), viewStart(cell) + viewLength(cell), output.limit - reserved);
        if (position === 0) return row;
      } else if (field.type <= TYPE_BIGINT || (isFloating(field.type) && isFinite(load<f64>(cell)))) {
        position = formatCell(field, cell, position);
      } else {
        store<u8>(position, QUOTE);
        position = formatCell(field, cell, position + 1);
        store<u8>(position++, QUOTE);
      }
    }
    store<u16>(position, CLOSE_BRACE | (LINE_FEED << 8));
    output.position = position + 2;
  }
  return to;
}
