// Between text and the cells of the types that JavaScript sees as text: DECIMAL, DATE, TIME and TIMESTAMP.
import { TYPE_DATE, TYPE_DECIMAL, TYPE_TIME } from '../codes';
import { cellAt, Field, isNull, storeView, viewLength, viewStart } from '../field';
import { formatDecimal } from './format-integer';
import { formatDate, formatTime, formatTimestamp } from './format-temporal';
import { parseDecimal } from './parse-integer';
import { parseDate, parseTime, parseTimestamp } from './parse-temporal';

/** Parses text that is not empty, and says whether it was a value of the field's type. */
export function parseTextValue(field: Field, start: usize, length: usize, cell: usize): bool {
  const type = field.type;
  if (type === TYPE_DATE) return parseDate(start, length, cell);
  if (type === TYPE_TIME) return parseTime(start, length, cell);
  if (type === TYPE_DECIMAL) return parseDecimal(start, length, field.precision, field.scale, cell);
  return parseTimestamp(start, length, cell);
}

/** Writes at most 48 bytes, and slack. Returns their end. */
export function formatTextValue(field: Field, cell: usize, target: usize): usize {
  const type = field.type;
  const value = load<i64>(cell);
  if (type === TYPE_DATE) return formatDate(target, value);
  if (type === TYPE_TIME) return formatTime(target, value);
  if (type === TYPE_DECIMAL) return formatDecimal(target, cell, field.scale);
  return formatTimestamp(target, load<i64>(cell, 8), value);
}

/** Parses the view in `texts` of each row that is not null. Returns the first row that is not valid, or `count`. */
export function parseColumn(field: Field, count: i32, texts: usize): i32 {
  for (let row = 0; row < count; row++) {
    if (isNull(field, row)) continue;
    const text = texts + (row << 3);
    const length = viewLength(text);
    if (length === 0 || !parseTextValue(field, viewStart(text), length, cellAt(field, row))) return row;
  }
  return count;
}

/** Writes the text of each row into `target`, and a view of it into `texts`. */
export function formatColumn(field: Field, count: i32, target: usize, texts: Field): void {
  for (let row = 0; row < count; row++) {
    const end = isNull(field, row) ? target : formatTextValue(field, cellAt(field, row), target);
    storeView(texts.values + (row << 3), target, end - target);
    target = end;
  }
}
