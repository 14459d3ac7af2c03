import { INTEGER_LIMITS } from './mismatch.js';

export function isIntegerOf(kind: keyof typeof INTEGER_LIMITS): (value: unknown) => boolean {
  const [least, most] = INTEGER_LIMITS[kind];
  return (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
}

export function isBigint(value: unknown): value is bigint {
  return typeof value === 'bigint' && BigInt.asIntN(64, value) === value;
}

/** Rounding is what a float is declared for; turning into infinity is not. */
export function isFloat(value: unknown): value is number {
  return typeof value === 'number' && Number.isFinite(value) === Number.isFinite(Math.fround(value));
}

export function isValidInstant(value: unknown): value is Date {
  return value instanceof Date && !Number.isNaN(value.getTime());
}
