// Formatters return the end of what they wrote, and may write slack after it.
import { copyBytes } from '../bytes';
import { EIGHT_ZEROS, MINUS, POINT, ZERO } from './ascii';
import { negatedHigh } from './wide';

/** The 8 digits of a number below 10^8, one a byte, the leading digit lowest. */
export function spreadDigits(value: u32): u64 {
  // Each step splits every lane into a quotient and a remainder; the divisions are multiplications
  // by 2^20 / 100 and 2^10 / 10, rounded up, which are exact for lanes this small.
  const fours = ((value / 10000) as u64) | (((value % 10000) as u64) << 32);
  const hundreds = ((fours * 10486) >> 20) & 0x0000007f0000007f;
  const pairs = hundreds | ((fours - hundreds * 100) << 16);
  const tens = ((pairs * 103) >> 10) & 0x000f000f000f000f;
  return tens | ((pairs - tens * 10) << 8);
}

/** Exactly `count` digits, from 1 to 8, with leading zeros. */
export function formatPadded(target: usize, value: u32, count: u32): usize {
  store<u64>(target, (inline.always(spreadDigits(value)) | EIGHT_ZEROS) >> ((64 - (count << 3)) as u64));
  return target + count;
}

function formatSmall(target: usize, value: u32): usize {
  const digits = inline.always(spreadDigits(value));
  const zeroBits = ctz(digits | ((1 as u64) << 56)) & 56;
  store<u64>(target, (digits | EIGHT_ZEROS) >> zeroBits);
  return target + 8 - ((zeroBits >> 3) as usize);
}

export function formatUnsigned(target: usize, value: u64): usize {
  if (value < 100000000) return inline.always(formatSmall(target, value as u32));
  const leading = value / 100000000;
  target = formatUnsigned(target, leading);
  return inline.always(formatPadded(target, (value - leading * 100000000) as u32, 8));
}

export function formatInteger(target: usize, value: i64): usize {
  store<u8>(target, MINUS);
  return formatUnsigned(target + ((value < 0) as usize), abs(value));
}

function formatWide(target: usize, low: u64, high: u64): usize {
  if (high === 0) return formatUnsigned(target, low);
  // Long division by 10^8, 32 bits at a time.
  const upper = ((high % 100000000) << 32) | (low >> 32);
  const lower = ((upper % 100000000) << 32) | (low & 0xffffffff);
  target = formatWide(target, ((upper / 100000000) << 32) | (lower / 100000000), high / 100000000);
  return formatPadded(target, (lower % 100000000) as u32, 8);
}

/** Puts a point before the last `fraction` of the digits from `start` to `end`, adding zeros if need be. */
export function insertPoint(start: usize, end: usize, fraction: usize): usize {
  const count = end - start;
  if (count > fraction) {
    copyBytes(end - fraction + 1, end - fraction, fraction);
    store<u8>(end - fraction, POINT);
    return end + 1;
  }
  const padding = fraction - count + 2;
  copyBytes(start + padding, start, count);
  for (let offset: usize = 0; offset < padding; offset++) store<u8>(start + offset, offset === 1 ? POINT : ZERO);
  return end + padding;
}

export function formatDecimal(target: usize, cell: usize, scale: i32): usize {
  let low = load<u64>(cell);
  let high = load<i64>(cell, 8);
  if (high < 0) {
    store<u8>(target++, MINUS);
    high = negatedHigh(low, high);
    low = 0 - low;
  }
  const end = formatWide(target, low, high);
  return scale === 0 ? end : insertPoint(target, end, scale);
}
