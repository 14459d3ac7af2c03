// Parquet and Arrow count days and ticks from 1970, where a job sees ISO text.

import { quote } from '../../base/describe.js';
import { ValueError } from '../../base/errors.js';
import type { DateParts, TimeParts } from '../../types/value-text.js';
import {
  formatDateText,
  formatTimeText,
  parseDateText,
  parseTimestampText,
  parseTimeText,
} from '../../types/value-text.js';

const TICKS_PER_SECOND = { s: 1n, ms: 1000n, us: 1_000_000n, ns: 1_000_000_000n } as const;
export type Unit = keyof typeof TICKS_PER_SECOND;
/** Parquet has no seconds. */
export type TimeUnit = Exclude<Unit, 's'>;

const DAY_SECONDS = 86_400;
export const DAY_MS = 1000 * DAY_SECONDS;

export function dateText(days: number): string {
  const date = new Date(days * DAY_MS);
  if (Number.isNaN(date.getTime()))
    throw new ValueError(`day ${days} is too far from 1970 to be a date; it may stand for infinity. Write it as null.`);
  return formatDateText({ year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() });
}

/** Whole seconds, rounded down, and the nanoseconds past them. */
function split(ticks: bigint, unit: Unit): [seconds: number, nanosecond: number] {
  const perSecond = TICKS_PER_SECOND[unit];
  const [seconds, nanosecond] = [Number(ticks / perSecond), Number(ticks % perSecond) * (1e9 / Number(perSecond))];
  return nanosecond < 0 ? [seconds - 1, nanosecond + 1e9] : [seconds, nanosecond];
}

function clockText(seconds: number, nanosecond: number): string {
  return formatTimeText({
    hour: Math.floor(seconds / 3600),
    minute: Math.floor(seconds / 60) % 60,
    second: seconds % 60,
    nanosecond,
  });
}

export function timeText(ticks: bigint, unit: Unit): string {
  const [seconds, nanosecond] = split(ticks, unit);
  if (seconds < 0 || seconds >= DAY_SECONDS)
    throw new ValueError(`${seconds} seconds after midnight is not a time of day.`);
  return clockText(seconds, nanosecond);
}

export function timestampText(ticks: bigint, unit: Unit): string {
  const [seconds, nanosecond] = split(ticks, unit);
  const days = Math.floor(seconds / DAY_SECONDS);
  return `${dateText(days)}T${clockText(seconds - days * DAY_SECONDS, nanosecond)}`;
}

export function instantOf(ticks: bigint, unit: Unit): Date {
  const [seconds, nanosecond] = split(ticks, unit);
  const date = new Date(1000 * seconds + nanosecond / 1e6);
  if (nanosecond % 1e6 === 0 && !Number.isNaN(date.getTime())) return date;
  throw new ValueError(
    `${timestampText(ticks, unit)}Z does not fit a Date, which has whole milliseconds. To read it as text in UTC, pass instants: 'timestamp' to the source, or declare it as t.timestamp.`,
  );
}

function daysIn({ year, month, day }: DateParts, text: string): number {
  // Date.UTC would take the years below 100 for the 1900s.
  const days = new Date(0).setUTCFullYear(year, month - 1, day) / DAY_MS;
  if (Number.isNaN(days)) throw new ValueError(`${quote(text)} is too far from 1970 to be stored. Map it to text.`);
  return days;
}

/** In UTC. */
export function midnightOf(text: string): Date {
  return new Date(DAY_MS * daysIn(parseDateText(text) as DateParts, text));
}

function ticksIn(seconds: number, nanosecond: number, unit: TimeUnit, value: string | Date): bigint {
  const perSecond = TICKS_PER_SECOND[unit];
  const fraction = nanosecond / (1e9 / Number(perSecond));
  const ticks = BigInt(seconds) * perSecond + BigInt(Math.floor(fraction));
  if (Number.isInteger(fraction) && BigInt.asIntN(64, ticks) === ticks) return ticks;
  const remedy = Number.isInteger(fraction)
    ? "is too far from 1970 for it. Pass timeUnit: 'us'"
    : "is finer than that. Pass timeUnit: 'ns'";
  throw new ValueError(
    `the sink counts in ${unit}, and ${quote(value instanceof Date ? value.toISOString() : value)} ${remedy}.`,
  );
}

const secondsIn = ({ hour, minute, second }: TimeParts) => 3600 * hour + 60 * minute + second;

export function ticksOfTime(text: string, unit: TimeUnit): bigint {
  const time = parseTimeText(text) as TimeParts;
  return ticksIn(secondsIn(time), time.nanosecond, unit, text);
}

export function ticksOfTimestamp(text: string, unit: TimeUnit): bigint {
  const [date, time] = parseTimestampText(text) as [DateParts, TimeParts];
  return ticksIn(daysIn(date, text) * DAY_SECONDS + secondsIn(time), time.nanosecond, unit, text);
}

export function ticksOfInstant(date: Date, unit: TimeUnit): bigint {
  const seconds = Math.floor(date.getTime() / 1000);
  return ticksIn(seconds, (date.getTime() - 1000 * seconds) * 1e6, unit, date);
}
