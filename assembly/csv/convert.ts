// From the cells that the scanner cut to typed columns, one column at a time.
import { CELL_ESCAPED, CELL_LENGTH_MASK, FLAG_INFERRED, TYPE_BIGINT, TYPE_BOOLEAN, TYPE_STRING } from '../codes';
import { cellAt, Field, isFloating, setNull, storeView, viewLength, viewStart } from '../field';
import { byteAt, digitAt, MINUS, PLUS, ZERO } from '../number/ascii';
import { parseCell } from '../number/cell-text';
import { isAscii, isValidUtf8 } from '../text';

/** Only an empty field without quotes is null; in a column that cannot be null it is empty text. */
function convertText(field: Field, cells: usize, from: i32, to: i32): i32 {
  for (let row = from; row < to; row++) {
    const cell = cells + (row << 3);
    const start = viewStart(cell);
    const length = viewLength(cell) & CELL_LENGTH_MASK;
    if (!inline.always(isAscii(start, length)) && !isValidUtf8(start, length)) return row;
    setNull(field, row, viewLength(cell) === 0);
    storeView(field.values + (row << 3), start, length);
  }
  return to;
}

/** Whether text that parsed as a guessed type says more than its value does. */
function losesInformation(field: Field, start: usize, length: usize, value: usize): bool {
  const type = field.type;
  if (type === TYPE_BOOLEAN) return length === 1;
  if (type > TYPE_BIGINT && !isFloating(type)) return false;
  const end = start + length;
  if (byteAt(start) === PLUS) return true;
  if (byteAt(start) === MINUS) start++;
  if (byteAt(start) === ZERO && start + 1 < end && digitAt(start + 1) <= 9) return true;
  if (!isFloating(type) || abs(load<f64>(value)) < 9007199254740992.0) return false;
  // A whole number past 2^53 is more likely an identifier than a measurement.
  while (start < end && digitAt(start) <= 9) start++;
  return start === end;
}

/** Converts the cells of rows `from` to `to`. Returns the first row that is not valid, or `to`. */
export function convertColumn(field: Field, cells: usize, from: i32, to: i32): i32 {
  if (field.type === TYPE_STRING) return convertText(field, cells, from, to);
  const inferred = (field.flags & FLAG_INFERRED) !== 0;
  for (let row = from; row < to; row++) {
    const cell = cells + (row << 3);
    const start = viewStart(cell);
    const length = viewLength(cell) & CELL_LENGTH_MASK;
    setNull(field, row, length === 0);
    if (length === 0) {
      if (field.nulls === 0) return row;
      continue;
    }
    const value = cellAt(field, row);
    if (!inline.always(parseCell(field, start, length, value))) return row;
    if (inferred && inline.always(losesInformation(field, start, length, value))) return row;
  }
  return to;
}

/**
 * Turns doubled quotes into single ones, in place. The bytes that this frees become quotes, so the
 * input still has as many lines.
 */
export function unescapeColumn(field: Field, cells: usize, count: i32, quote: u32): void {
  for (let row = 0; row < count; row++) {
    const cell = cells + (row << 3);
    if ((viewLength(cell) & CELL_ESCAPED) === 0) continue;
    const start = viewStart(cell);
    const end = start + (viewLength(cell) & CELL_LENGTH_MASK);
    let target = start;
    for (let position = start; position < end; position++) {
      const byte = byteAt(position);
      store<u8>(target++, byte);
      if (byte === quote) position++;
    }
    storeView(field.values + (row << 3), start, target - start);
    while (target < end) store<u8>(target++, quote);
  }
}
