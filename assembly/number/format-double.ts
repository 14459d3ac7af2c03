// The shortest decimal that reads back as the same number, laid out as JavaScript does, except
// that -0 keeps its sign. The search is Giulietti's Schubfach method.
import { EIGHT_ZEROS, LOWER_E, MINUS, PLUS, POINT, ZERO } from './ascii';
import { formatUnsigned, insertPoint, spreadDigits } from './format-integer';
import { binaryExponentOfPower, multiplyHigh, powerOfTen } from './wide';

// "NaN" and "Infinity", the first letter lowest.
const TEXT_NAN: u32 = 0x4e614e;
const TEXT_INFINITY: u64 = 0x7974696e69666e49;

/** The integer part of `factor` × the power, made odd if a fraction was cut off. */
function scaleToOdd(power: usize, factor: u64): u64 {
  const partial = factor * load<u64>(power, 8);
  const fraction = partial + multiplyHigh(factor, load<u64>(power));
  return (multiplyHigh(factor, load<u64>(power, 8)) + ((fraction < partial) as u64)) | ((fraction > 1) as u64);
}

/** Formats mantissa × 2^exponent. At a power of two, the gap to the number below is `halved`. */
function formatShortest(target: usize, mantissa: u64, exponent: i32, halved: bool): usize {
  // floor(log10(the gap between neighbours)), with log10(2) and log10(4/3) in 22-bit fixed point.
  const decimalExponent = (exponent * 1262611 - (halved ? 524031 : 0)) >> 22;
  const shift = (exponent + binaryExponentOfPower(-decimalExponent) + 1) as u64;
  const power = powerOfTen(-decimalExponent);

  // In quarters of the last digit: the number, and the range that rounds to it.
  const open = mantissa & 1;
  const exact = scaleToOdd(power, (mantissa << 2) << shift);
  const lowest = scaleToOdd(power, ((mantissa << 2) - (halved ? 1 : 2)) << shift) + open;
  const highest = scaleToOdd(power, ((mantissa << 2) + 2) << shift) - open;

  // The range is too narrow for two multiples of ten; if it holds one, that is the shortest.
  const below = exact >> 2;
  const tens = below / 10;
  if (tens > 0 && lowest <= tens * 40) return layOut(target, tens, decimalExponent + 1);
  if (tens > 0 && tens * 40 + 40 <= highest) return layOut(target, tens + 1, decimalExponent + 1);
  const belowFits = lowest <= below << 2;
  const aboveFits = (below + 1) << 2 <= highest;
  const aboveIsCloser = (exact & 3) + (below & 1) > 2;
  return layOut(target, below + ((belowFits === aboveFits ? aboveIsCloser : aboveFits) as u64), decimalExponent);
}

function layOut(target: usize, digits: u64, exponent: i32): usize {
  for (; digits % 10 === 0; digits /= 10) exponent++;
  let end = formatUnsigned(target, digits);
  const count = (end - target) as i32;
  const pointPosition = count + exponent;
  if (pointPosition > -6 && pointPosition <= 21) {
    if (exponent < 0) return insertPoint(target, end, -exponent);
    for (; exponent > 0; exponent--) store<u8>(end++, ZERO);
    return end;
  }
  if (count > 1) end = insertPoint(target, end, count - 1);
  store<u8>(end, LOWER_E);
  store<u8>(end, pointPosition > 0 ? PLUS : MINUS, 1);
  return formatUnsigned(end + 2, abs(pointPosition - 1));
}

/** Writes millionths with no trailing zeros. */
function formatMillionths(target: usize, millionths: u64): usize {
  const whole = millionths / 1000000;
  target = formatUnsigned(target, whole);
  const fraction = inline.always(spreadDigits((millionths - whole * 1000000) as u32)) >> 16;
  store<u8>(target, POINT);
  store<u64>(target, fraction | EIGHT_ZEROS, 1);
  return fraction === 0 ? target : target + 9 - ((clz(fraction) >> 3) as usize);
}

/** If `single`, the value is a float and gets the shortest text that reads back as that float. */
export function formatDouble(target: usize, value: f64, single: bool): usize {
  if (isNaN(value)) {
    store<u32>(target, TEXT_NAN);
    return target + 3;
  }
  store<u8>(target, MINUS);
  target += (reinterpret<u64>(value) >> 63) as usize;
  value = abs(value);
  if (value === Infinity) {
    store<u64>(target, TEXT_INFINITY);
    return target + 8;
  }
  if (value === 0 || (!single && value < 1e9)) {
    // No two decimals of up to 15 digits are the same double, so one that matches is the shortest.
    const millionths = nearest(value * 1e6);
    if (millionths / 1e6 === value) return formatMillionths(target, millionths as i64);
  }
  const bits = single ? (reinterpret<u32>(value as f32) as u64) : reinterpret<u64>(value);
  const fractionBits: u64 = single ? 23 : 52;
  const bias = single ? 150 : 1075;
  const fraction = bits & (((1 as u64) << fractionBits) - 1);
  const biased = (bits >> fractionBits) as i32;
  if (biased === 0) return formatShortest(target, fraction, 1 - bias, false);
  return formatShortest(target, fraction | ((1 as u64) << fractionBits), biased - bias, fraction === 0 && biased > 1);
}
