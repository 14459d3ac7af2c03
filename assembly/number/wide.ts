// Arithmetic on 128-bit numbers, which are kept as a low and a high half.
import { POWERS_ADDRESS, SMALLEST_POWER } from '../codes';

/** The high 64 bits of a product. */
export function multiplyHigh(left: u64, right: u64): u64 {
  const leftLow = left & 0xffffffff;
  const leftHigh = left >> 32;
  const rightLow = right & 0xffffffff;
  const rightHigh = right >> 32;
  const middle = leftHigh * rightLow + ((leftLow * rightLow) >> 32);
  const carry = (leftLow * rightHigh + (middle & 0xffffffff)) >> 32;
  return leftHigh * rightHigh + (middle >> 32) + carry;
}

/** The high half of a number's negation; its low half is `0 - low`. */
export function negatedHigh(low: u64, high: i64): i64 {
  return ~high + ((low === 0) as i64);
}

/** The address of 10^exponent, scaled to have its top bit at 127 and rounded up. */
export function powerOfTen(exponent: i32): usize {
  return POWERS_ADDRESS + ((exponent - SMALLEST_POWER) << 4);
}

/** floor(log2(10^exponent)); the factor is log2(10) in 19-bit fixed point. */
export function binaryExponentOfPower(exponent: i32): i32 {
  return (exponent * 1741647) >> 19;
}

const EXACT_POWERS = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
  1e21, 1e22,
]);

/** 10^exponent for an exponent from 0 to 22, the powers that a double holds exactly. */
export function exactPowerOfTen(exponent: i32): f64 {
  return load<f64>(EXACT_POWERS + (exponent << 3));
}

/** Whether the 16-byte cell is below 10^digits in magnitude, for 1 to 38 digits. */
export function fitsDigits(cell: usize, digits: i32): bool {
  let boundLow: u64 = 1;
  let boundHigh: u64 = 0;
  for (; digits > 0; digits--) {
    boundHigh = boundHigh * 10 + multiplyHigh(boundLow, 10);
    boundLow *= 10;
  }
  let low = load<u64>(cell);
  let high = load<u64>(cell, 8);
  if ((high as i64) < 0) {
    high = negatedHigh(low, high);
    low = 0 - low;
  }
  return high < boundHigh || (high === boundHigh && low < boundLow);
}

export function wideToDouble(cell: usize): f64 {
  const low = load<i64>(cell);
  const high = load<i64>(cell, 8);
  return high === low >> 63 ? (low as f64) : (high as f64) * 18446744073709551616.0 + (low as u64 as f64);
}
