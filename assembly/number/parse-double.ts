import { LARGEST_POWER, SMALLEST_POWER } from '../codes';
import { parseExactly } from '../host';
import {
  byteAt,
  CASE_BIT,
  digitAt,
  LOWER_E,
  MINUS,
  PLUS,
  POINT,
  spells,
  WORD_INF,
  WORD_INFINITY,
  WORD_NAN,
} from './ascii';
import { parseDigits } from './parse-integer';
import { binaryExponentOfPower, exactPowerOfTen, multiplyHigh, powerOfTen } from './wide';

const UNDECIDED: f64 = -1;

/** Up to 8 characters of digits and a point, without a branch on where the point is. */
function parseShort(start: usize, length: usize): f64 {
  let word = load<u64>(start);
  const point = ctz(i8x16.bitmask(i8x16.eq(v128.load(start), i8x16.splat(POINT as i8)))) as usize;
  const hasPoint = point < length;
  const digits = length - (hasPoint as usize);
  // The bytes after the point move down over it.
  const before: u64 = select<u64>(((1 as u64) << ((point << 3) as u64)) - 1, u64.MAX_VALUE, hasPoint);
  word = (word & before) | ((word >> 8) & ~before);
  const value = inline.always(parseDigits(word, digits));
  if (value < 0 || digits === 0) return UNDECIDED;
  return (value as f64) / exactPowerOfTen(select<i32>((digits - point) as i32, 0, hasPoint));
}

/**
 * digits × 10^exponent, correctly rounded, from a 128-bit approximation of the power (the method
 * of Eisel and Lemire). UNDECIDED if the approximation's error could change the rounding.
 */
function scale(digits: u64, exponent: i32): f64 {
  // Both operands are exact here, so the one operation rounds correctly.
  if (digits <= (1 as u64) << 53 && abs(exponent) <= 22) {
    return exponent < 0 ? (digits as f64) / exactPowerOfTen(-exponent) : (digits as f64) * exactPowerOfTen(exponent);
  }
  if (exponent < SMALLEST_POWER || exponent > LARGEST_POWER) return UNDECIDED;
  const shift = clz(digits);
  digits <<= shift;
  const power = powerOfTen(exponent);
  const partial = digits * load<u64>(power, 8);
  const low = partial + multiplyHigh(digits, load<u64>(power));
  const high = multiplyHigh(digits, load<u64>(power, 8)) + ((low < partial) as u64);

  // Keep 53 bits and a rounding bit. The true product is within one unit of `low`.
  const dropped = 9 + (high >> 63);
  const kept = high >> dropped;
  if ((kept & 1) !== 0 && high === kept << dropped && low <= 1) return UNDECIDED;
  const biased = binaryExponentOfPower(exponent) + 1077 + (dropped as i32) - (shift as i32);
  if (biased < 1 || biased > 2045) return UNDECIDED;
  // The mantissa's leading bit adds one to the exponent, as does a carry out of rounding.
  return reinterpret<f64>((((biased - 1) as u64) << 52) + ((kept + 1) >> 1));
}

/** Any unsigned decimal number, or UNDECIDED if the text is not one. */
function parseLong(start: usize, length: usize): f64 {
  const end = start + length;
  let position = start;
  let digits: u64 = 0;
  let exponent = 0;
  let truncated = false;
  let sawDigit = false;
  let sawPoint = false;
  for (; position < end; position++) {
    const digit = digitAt(position);
    if (digit > 9) {
      if (sawPoint || byteAt(position) !== POINT) break;
      sawPoint = true;
    } else if (digits < 1000000000000000000) {
      sawDigit = true;
      digits = digits * 10 + digit;
      exponent -= sawPoint as i32;
    } else {
      if (digit !== 0) truncated = true;
      exponent += !sawPoint as i32;
    }
  }
  if (!sawDigit) return UNDECIDED;
  if (position < end) {
    if ((byteAt(position++) | CASE_BIT) !== LOWER_E || position === end) return UNDECIDED;
    const negative = byteAt(position) === MINUS;
    if ((negative || byteAt(position) === PLUS) && ++position === end) return UNDECIDED;
    let written = 0;
    for (; position < end; position++) {
      if (digitAt(position) > 9) return UNDECIDED;
      if (written < 100000000) written = written * 10 + digitAt(position);
    }
    exponent += negative ? -written : written;
  }
  if (digits === 0) return 0;
  const value = scale(digits, exponent);
  const decided = value !== UNDECIDED && (!truncated || value === scale(digits + 1, exponent));
  return decided ? value : parseExactly(start, length, false);
}

/** Rounding twice goes wrong only if the double falls exactly between two floats. */
function roundToFloat(value: f64, start: usize, length: usize): f64 {
  const belowFloat = reinterpret<u64>(value) & 0x1fffffff;
  const doubtful = belowFloat === 0x10000000 || (value !== 0 && value < (f32.MIN_NORMAL_VALUE as f64));
  return doubtful ? parseExactly(start, length, true) : (value as f32 as f64);
}

/** Correctly rounded, to a float if `single`. A finite number too large for the type is refused. */
export function parseDouble(start: usize, length: usize, single: bool, cell: usize): bool {
  const first = byteAt(start);
  const negative = first === MINUS;
  const signBytes = (negative || first === PLUS) as usize;
  start += signBytes;
  length -= signBytes;
  let value = length <= 8 ? inline.always(parseShort(start, length)) : UNDECIDED;
  if (value === UNDECIDED) value = parseLong(start, length);
  if (value !== UNDECIDED) {
    if (single) value = roundToFloat(value, start, length);
    if (value === Infinity) return false;
  } else if (spells(start, length, WORD_NAN, 3)) {
    value = NaN;
  } else if (spells(start, length, WORD_INF, 3) || spells(start, length, WORD_INFINITY, 8)) {
    value = Infinity;
  } else {
    return false;
  }
  store<u64>(cell, reinterpret<u64>(value) | ((negative as u64) << 63));
  return true;
}
