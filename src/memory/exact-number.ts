import { LARGEST_POWER, SMALLEST_POWER } from './generated/codes.js';

let powers: BigUint64Array | undefined;

/** Every power of ten that a double can need, as its leading 128 bits rounded up, low half first. */
export function powersOfTen(): BigUint64Array {
  if (powers) return powers;
  const table = new BigUint64Array(2 * (LARGEST_POWER - SMALLEST_POWER + 1));
  const store = (exponent: number, numerator: bigint, denominator: bigint) => {
    const roundedUp = (numerator + denominator - 1n) / denominator;
    table[2 * (exponent - SMALLEST_POWER)] = roundedUp;
    table[2 * (exponent - SMALLEST_POWER) + 1] = roundedUp >> 64n;
  };
  for (let exponent = 0, power = 1n; exponent <= -SMALLEST_POWER; exponent++, power *= 10n) {
    const bits = BigInt(Math.floor(exponent * Math.log2(10)) + 1);
    if (exponent <= LARGEST_POWER) store(exponent, power << 128n, 1n << bits);
    if (exponent > 0) store(-exponent, 1n << (bits + 127n), power);
  }
  powers = table;
  return table;
}

/** The float nearest to an unsigned decimal number. Rounding through a double can miss it by one. */
export function parseFloat32(text: string): number {
  const double = Number(text);
  const rounded = Math.fround(double);
  const below = Math.fround(double * (1 - 2 ** -52));
  const above = Math.fround(double * (1 + 2 ** -52));
  if (below === above) return rounded;

  // The double is at or next to the middle of two floats, so compare the text with that middle
  // exactly. Every such middle is a whole multiple of 2^-150.
  const [, whole, fraction, exponentText] = /^(\d*)\.?(\d*)(?:e(.+))?$/i.exec(text) as RegExpExecArray;
  const exponent = Number(exponentText ?? 0) - fraction.length;
  const middle = (below + Math.min(above, 2 ** 128)) / 2;
  const scaledText = (BigInt(whole + fraction) << 150n) * 10n ** BigInt(Math.max(exponent, 0));
  const scaledMiddle = BigInt(middle * 2 ** 150) * 10n ** BigInt(Math.max(-exponent, 0));
  return scaledText < scaledMiddle ? below : scaledText > scaledMiddle ? above : Math.fround(middle);
}
