// Parsers take a field that is not empty, store its value in `cell` and say whether it was valid.
import { byteAt, digitAt, EIGHT_ZEROS, MINUS, PLUS, POINT, spells, WORD_FALSE, WORD_TRUE } from './ascii';
import { multiplyHigh, negatedHigh } from './wide';

/** The value of the first 1 to 8 characters of `word`, or -1 if one is not a digit. */
export function parseDigits(word: u64, length: usize): i64 {
  // Shifting drops the bytes after the field and leaves zeros in front of it.
  const digits = (word ^ EIGHT_ZEROS) << ((64 - (length << 3)) as u64);
  // Adding 0x76 carries into the top bit of exactly those bytes that are past 9.
  if (((digits | (digits + 0x7676767676767676)) & 0x8080808080808080) !== 0) return -1;
  // Each multiplication adds neighbours, the earlier one scaled: pairs, then fours, then all eight.
  const pairs = ((digits * (1 + (10 << 8))) >> 8) & 0x00ff00ff00ff00ff;
  const fours = ((pairs * (1 + (100 << 16))) >> 16) & 0x0000ffff0000ffff;
  return (fours * (1 + ((10000 as u64) << 32))) >> 32;
}

/** Accepts values from `-largest - 1` to `largest`. */
export function parseInteger(start: usize, length: usize, largest: u64, cell: usize): bool {
  const first = byteAt(start);
  const negative = first === MINUS;
  if (negative || first === PLUS) {
    start++;
    if (--length === 0) return false;
  }
  const leading = ((length - 1) & 7) + 1;
  let magnitude = inline.always(parseDigits(load<u64>(start), leading)) as u64;
  if ((magnitude as i64) < 0) return false;
  for (let offset = leading; offset < length; offset += 8) {
    const next = inline.always(parseDigits(load<u64>(start + offset), 8));
    // Any larger magnitude would pass 2^63 with eight more digits, and might wrap.
    if (next < 0 || magnitude > 92233720368) return false;
    magnitude = magnitude * 100000000 + next;
  }
  if (magnitude > largest + (negative as u64)) return false;
  store<u64>(cell, negative ? 0 - magnitude : magnitude);
  return true;
}

export function parseBoolean(start: usize, length: usize, cell: usize): bool {
  const digit = length === 1 ? digitAt(start) : 2;
  const isTrue = digit === 1 || spells(start, length, WORD_TRUE, 4);
  store<u64>(cell, isTrue as u64);
  return isTrue || digit === 0 || spells(start, length, WORD_FALSE, 5);
}

/** Never rounds: digits past the scale must be zeros. */
export function parseDecimal(start: usize, length: usize, precision: i32, scale: i32, cell: usize): bool {
  const end = start + length;
  const negative = byteAt(start) === MINUS;
  if (negative || byteAt(start) === PLUS) start++;
  let low: u64 = 0;
  let high: u64 = 0;
  let significant = 0;
  let fraction = 0;
  let sawPoint = false;
  let sawDigit = false;
  while (start < end || fraction < scale) {
    let digit: u32 = 0;
    if (start >= end) {
      sawPoint = true;
    } else if (byteAt(start) === POINT && !sawPoint) {
      sawPoint = true;
      start++;
      continue;
    } else {
      digit = digitAt(start++);
      if (digit > 9) return false;
      sawDigit = true;
    }
    if (sawPoint && ++fraction > scale) {
      if (digit !== 0) return false;
      continue;
    }
    if ((significant > 0 || digit !== 0) && ++significant > precision) return false;
    if (significant > 18) high = high * 10 + multiplyHigh(low, 10);
    low = low * 10 + digit;
    high += (low < (digit as u64)) as u64;
  }
  store<u64>(cell, negative ? 0 - low : low);
  store<u64>(cell, negative ? negatedHigh(low, high) : high, 8);
  return sawDigit;
}
