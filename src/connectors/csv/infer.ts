import { t } from '../../types/t.js';
import type { Type } from '../../types/type.js';
import { parseDateText, parseTimestampText, parseTimeText } from '../../types/value-text.js';

// No leading zero and no plus sign: 00501 and +44 say more than their value.
const INTEGER = /^-?(?:0|[1-9]\d*)$/;
const NUMBER = /^-?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NOT_FINITE = /^(?:NaN|-?Infinity|-?inf|nan)$/;
const ZONE = /(?<=:\d\d(?:\.\d{1,3}0*)?)(?:Z|[+-](?:0\d|1[0-8])(?::?[0-5]\d)?)$/;
/** A double has at most this many; longer numbers are someone's exact figures. */
const DOUBLE_DIGITS = 17;

function isDouble(text: string): boolean {
  if (INTEGER.test(text)) return Number.isSafeInteger(Number(text));
  if (!NUMBER.test(text)) return NOT_FINITE.test(text);
  const value = Number(text);
  if (text.length <= DOUBLE_DIGITS && Number.isFinite(value) && value !== 0) return true;
  const digits = text.replace(/e.*|[-.]/gi, '').replace(/^0+|0+$/g, '');
  if (!Number.isFinite(value) || value === 0) return digits === '';
  // Some programs print a double's digits beyond those that tell it from its neighbours.
  return (
    digits.length <= DOUBLE_DIGITS ||
    (digits.length <= 100 &&
      Math.abs(value)
        .toExponential(digits.length - 1)
        .replace(/e.*|\./g, '') === digits)
  );
}

/** From the narrowest to the widest. */
const CANDIDATES: readonly (readonly [Type, (text: string) => unknown])[] = [
  [t.boolean, (text) => /^(?:true|false)$/i.test(text)],
  [t.safeInt, (text) => INTEGER.test(text) && Number.isSafeInteger(Number(text))],
  [t.bigint, (text) => INTEGER.test(text) && text.length <= 20 && BigInt.asIntN(64, BigInt(text)) === BigInt(text)],
  [t.double, isDouble],
  [t.date, parseDateText],
  [t.time, parseTimeText],
  [t.timestamp, parseTimestampText],
  [t.instant, (text) => ZONE.test(text) && parseTimestampText(text.replace(ZONE, ''))],
];

/** The narrowest type that holds every value without losing anything. Any column may turn out to have gaps. */
export function inferType(cells: readonly string[]): Type {
  const values = cells.filter((cell) => cell !== '');
  const candidate =
    values.length > 0 ? CANDIDATES.find(([, accepts]) => values.every((value) => accepts(value))) : undefined;
  return (candidate?.[0] ?? t.string).nullable();
}
