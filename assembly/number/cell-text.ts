// Between text and the cells of every type but STRING and BYTES.
import {
  FLAG_SAFE,
  TYPE_BIGINT,
  TYPE_BOOLEAN,
  TYPE_DATE,
  TYPE_DECIMAL,
  TYPE_FLOAT,
  TYPE_TIME,
  TYPE_TIMESTAMP,
} from '../codes';
import { cellAt, Field, isFloating, isNull, storeView } from '../field';
import { WORD_FALSE, WORD_TRUE } from './ascii';
import { formatDouble } from './format-double';
import { formatDecimal, formatInteger } from './format-integer';
import { formatDate, formatInstant, formatTime, formatTimestamp } from './format-temporal';
import { parseDouble } from './parse-double';
import { parseBoolean, parseDecimal, parseInteger } from './parse-integer';
import { parseDate, parseInstant, parseTime, parseTimestamp } from './parse-temporal';

const LARGEST_SAFE: i64 = 9007199254740991;

export function fitsField(field: Field, value: i64): bool {
  return (field.flags & FLAG_SAFE) === 0 || (value >= -LARGEST_SAFE && value <= LARGEST_SAFE);
}

/** Parses text that is not empty, and says whether it was a value of the field's type. */
export function parseCell(field: Field, start: usize, length: usize, cell: usize): bool {
  const type = field.type;
  if (isFloating(type)) return inline.always(parseDouble(start, length, type === TYPE_FLOAT, cell));
  if (type === TYPE_BOOLEAN) return parseBoolean(start, length, cell);
  if (type <= TYPE_BIGINT) {
    const largest = ((1 as u64) << (((field.width << 3) - 1) as u64)) - 1;
    return inline.always(parseInteger(start, length, largest, cell)) && fitsField(field, load<i64>(cell));
  }
  if (type === TYPE_DATE) return parseDate(start, length, cell);
  if (type === TYPE_TIME) return parseTime(start, length, cell);
  if (type === TYPE_DECIMAL) return parseDecimal(start, length, field.precision, field.scale, cell);
  return type === TYPE_TIMESTAMP ? parseTimestamp(start, length, cell) : parseInstant(start, length, cell);
}

/** Writes at most 48 bytes, and slack. Returns their end. */
export function formatCell(field: Field, cell: usize, target: usize): usize {
  const type = field.type;
  if (isFloating(type)) return formatDouble(target, load<f64>(cell), type === TYPE_FLOAT);
  const value = load<i64>(cell);
  if (type === TYPE_BOOLEAN) {
    store<u64>(target, value !== 0 ? WORD_TRUE : WORD_FALSE);
    return target + (value !== 0 ? 4 : 5);
  }
  if (type <= TYPE_BIGINT) return formatInteger(target, value);
  if (type === TYPE_DATE) return formatDate(target, value);
  if (type === TYPE_TIME) return formatTime(target, value);
  if (type === TYPE_DECIMAL) return formatDecimal(target, cell, field.scale);
  const high = load<i64>(cell, 8);
  return type === TYPE_TIMESTAMP ? formatTimestamp(target, high, value) : formatInstant(target, high, value);
}

/** Writes the text of each row into `target`, and a view of it into `texts`. */
export function formatColumn(field: Field, count: i32, target: usize, texts: Field): void {
  for (let row = 0; row < count; row++) {
    const end = isNull(field, row) ? target : formatCell(field, cellAt(field, row), target);
    storeView(texts.values + (row << 3), target, end - target);
    target = end;
  }
}
