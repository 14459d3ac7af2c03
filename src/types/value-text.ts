// The text in which JavaScript sees decimals, dates and times, for single values. Kernels read and
// write the same text for whole columns. Parsers return undefined for text that is not valid.

export interface DateParts {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export interface TimeParts {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly nanosecond: number;
}

const MIDNIGHT: TimeParts = { hour: 0, minute: 0, second: 0, nanosecond: 0 };
const MAX_YEAR = 999_999_999;

function pad(value: number, digits: number): string {
  return String(value).padStart(digits, '0');
}

export function isValidDate({ year, month, day }: DateParts): boolean {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = [31, isLeap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1];
  return Math.abs(year) <= MAX_YEAR && day >= 1 && day <= days;
}

export function isValidTime({ hour, minute, second, nanosecond }: TimeParts): boolean {
  return Math.min(hour, minute, second, nanosecond) >= 0 && hour < 24 && minute < 60 && second < 60 && nanosecond < 1e9;
}

export function parseDateText(text: string): DateParts | undefined {
  const match = /^(\d{4}|[+-]\d{4,9})-(\d\d)-(\d\d)$/.exec(text);
  const date = match && { year: Number(match[1]), month: Number(match[2]), day: Number(match[3]) };
  return date && isValidDate(date) ? date : undefined;
}

export function parseTimeText(text: string): TimeParts | undefined {
  const match = /^(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?$/.exec(text);
  if (!match) return undefined;
  const [, hour, minute, second = '0', fraction = ''] = match;
  const time = {
    hour: Number(hour),
    minute: Number(minute),
    second: Number(second),
    nanosecond: Number(fraction.padEnd(9, '0')),
  };
  return isValidTime(time) ? time : undefined;
}

export function parseTimestampText(text: string): [DateParts, TimeParts] | undefined {
  const split = text.search(/[T ]/);
  const date = parseDateText(split < 0 ? text : text.slice(0, split));
  const time = split < 0 ? MIDNIGHT : parseTimeText(text.slice(split + 1));
  return date && time && [date, time];
}

export function formatDateText({ year, month, day }: DateParts): string {
  const yearText = year >= 0 && year <= 9999 ? pad(year, 4) : (year < 0 ? '-' : '+') + pad(Math.abs(year), 6);
  return `${yearText}-${pad(month, 2)}-${pad(day, 2)}`;
}

export function formatTimeText({ hour, minute, second, nanosecond }: TimeParts): string {
  const fraction = nanosecond === 0 ? '' : `.${pad(nanosecond, 9).replace(/(000)+$/, '')}`;
  return `${pad(hour, 2)}:${pad(minute, 2)}:${pad(second, 2)}${fraction}`;
}

/** A decimal as its digits and how many of them follow the point. */
export interface DecimalParts {
  readonly unscaled: bigint;
  readonly scale: number;
}

export function parseDecimalText(text: string): DecimalParts | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = ''] = match;
  return { unscaled: BigInt(sign + whole + fraction), scale: fraction.length };
}

/** The digits at another scale, or undefined if that would round or need more than `precision`. */
export function rescale(decimal: DecimalParts, precision: number, scale: number): bigint | undefined {
  if (decimal.unscaled === 0n) return 0n;
  // A damaged scale must not turn into a huge power of ten.
  if (Math.abs(scale - decimal.scale) > precision + decimal.unscaled.toString(16).length * 2) return undefined;
  const factor = 10n ** BigInt(Math.abs(scale - decimal.scale));
  if (scale < decimal.scale && decimal.unscaled % factor !== 0n) return undefined;
  const unscaled = scale < decimal.scale ? decimal.unscaled / factor : decimal.unscaled * factor;
  const bound = 10n ** BigInt(precision);
  return unscaled > -bound && unscaled < bound ? unscaled : undefined;
}

export function formatDecimalText({ unscaled, scale }: DecimalParts): string {
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(scale + 1, '0');
  const text = scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  return unscaled < 0n ? `-${text}` : text;
}
