// Between text and the cells of every type but STRING and BYTES.
import { FLAG_SAFE, TYPE_BIGINT, TYPE_BOOLEAN, TYPE_FLOAT, TYPE_INSTANT } from '../codes';
import { Field, isFloating } from '../field';
import { WORD_FALSE, WORD_TRUE } from './ascii';
import { formatDouble } from './format-double';
import { formatInteger } from './format-integer';
import { formatInstant } from './format-temporal';
import { parseDouble } from './parse-double';
import { parseBoolean, parseInteger } from './parse-integer';
import { parseInstant } from './parse-temporal';
import { formatTextValue, parseTextValue } from './text-values';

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
  return type === TYPE_INSTANT ? parseInstant(start, length, cell) : parseTextValue(field, start, length, cell);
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
  return type === TYPE_INSTANT
    ? formatInstant(target, load<i64>(cell, 8), value)
    : formatTextValue(field, cell, target);
}
