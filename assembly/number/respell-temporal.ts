// Dates and times as people and spreadsheets write them, rewritten as ISO 8601. Each step returns
// the position after what it read, or 0 if the text does not fit; the parsers check the ranges.
import { copyBytes } from '../bytes';
import { FLAG_DAY_FIRST, FLAG_INFERRED, FLAG_MONTH_FIRST, TYPE_DATE, TYPE_INSTANT, TYPE_TIME } from '../codes';
import { Field } from '../field';
import {
  byteAt,
  CASE_BIT,
  COLON,
  COMMA,
  digitAt,
  isLetter,
  MINUS,
  POINT,
  SLASH,
  SPACE,
  skipDigits,
  spells,
  UPPER_T,
  UPPER_Z,
  ZERO,
} from './ascii';
import { formatPadded } from './format-integer';
import { trimStart } from './respell-number';

const DATE_BYTES: usize = 10;
// "am", "pm", "utc" and "gmt", for `spells`.
const WORD_AM: u64 = 0x6d61;
const WORD_PM: u64 = 0x6d70;
const WORD_UTC: u64 = 0x637475;
const WORD_GMT: u64 = 0x746d67;
/** A constant string is static UTF-16. Each name takes 10 characters. */
const MONTHS =
  'january   february  march     april     may       june      july      august    september october   november  december  ';

function numberIn(start: usize, end: usize): u32 {
  let value: u32 = 0;
  for (; start < end; start++) value = value * 10 + digitAt(start);
  return value;
}

function skipLetters(position: usize, end: usize): usize {
  while (position < end && isLetter(byteAt(position))) position++;
  return position;
}

/** The month that at least three letters of its English name stand for, or 0. */
function monthNamed(start: usize, end: usize): u32 {
  for (let month: u32 = 0; month < 12 && end - start >= 3 && end - start <= 9; month++) {
    const name = changetype<usize>(MONTHS) + month * 20;
    let offset: usize = 0;
    while (start + offset < end && (byteAt(start + offset) | CASE_BIT) === byteAt(name + (offset << 1))) offset++;
    if (start + offset === end) return month + 1;
  }
  return 0;
}

function isDateSeparator(byte: u32): bool {
  return byte === SLASH || byte === MINUS || byte === POINT;
}

/** Next to a month's name, parts can be apart by things like "-", " ", ", " and ". ". */
function skipLooseSeparator(position: usize, end: usize): usize {
  if (position < end && (isDateSeparator(byteAt(position)) || byteAt(position) === COMMA)) position++;
  return trimStart(position, end);
}

function writeDate(target: usize, year: u32, month: u32, day: u32): void {
  formatPadded(target, year, 4);
  store<u8>(target, MINUS, 4);
  formatPadded(target + 5, month, 2);
  store<u8>(target, MINUS, 7);
  formatPadded(target + 8, day, 2);
}

/** 4 Mar 2025, 04-March-2025, March 4, 2025. */
function respellNamedDate(start: usize, end: usize, target: usize): usize {
  const isMonthFirst = isLetter(byteAt(start));
  const firstEnd = isMonthFirst ? skipLetters(start, end) : skipDigits(start, end);
  const second = skipLooseSeparator(firstEnd, end);
  const secondEnd = isMonthFirst ? skipDigits(second, end) : skipLetters(second, end);
  const year = skipLooseSeparator(secondEnd, end);
  const yearEnd = skipDigits(year, end);
  const dayDigits = isMonthFirst ? secondEnd - second : firstEnd - start;
  const month = isMonthFirst ? monthNamed(start, firstEnd) : monthNamed(second, secondEnd);
  if (month === 0 || dayDigits - 1 > 1 || yearEnd - year !== 4) return 0;
  writeDate(
    target,
    numberIn(year, yearEnd),
    month,
    isMonthFirst ? numberIn(second, secondEnd) : numberIn(start, firstEnd),
  );
  return yearEnd;
}

/** A year has four digits: two would leave its century, and often its place, to guesswork. */
function respellDate(flags: i32, start: usize, end: usize, target: usize): usize {
  const firstEnd = skipDigits(start, end);
  if (firstEnd - start === 8 && (flags & FLAG_INFERRED) === 0) {
    writeDate(target, numberIn(start, start + 4), numberIn(start + 4, start + 6), numberIn(start + 6, firstEnd));
    return firstEnd;
  }
  const separator = byteAt(firstEnd);
  const secondEnd = skipDigits(firstEnd + 1, end);
  if (
    secondEnd >= end ||
    secondEnd - firstEnd - 2 > 1 ||
    !isDateSeparator(separator) ||
    byteAt(secondEnd) !== separator
  ) {
    return respellNamedDate(start, end, target);
  }
  const thirdEnd = skipDigits(secondEnd + 1, end);
  const first = numberIn(start, firstEnd);
  const second = numberIn(firstEnd + 1, secondEnd);
  const third = numberIn(secondEnd + 1, thirdEnd);
  if (firstEnd - start === 4 && thirdEnd - secondEnd - 2 <= 1) {
    // Guessed to be a date, 2024.1.2 could as well be a version.
    if (flags & FLAG_INFERRED && separator === POINT && thirdEnd - start !== DATE_BYTES) return 0;
    writeDate(target, first, second, third);
    return thirdEnd;
  }
  if (firstEnd - start - 1 > 1 || thirdEnd - secondEnd !== 5) return 0;
  // Those who write dates with points put the day first.
  if (flags & FLAG_MONTH_FIRST) writeDate(target, third, first, second);
  else if (flags & FLAG_DAY_FIRST || separator === POINT || first === second) writeDate(target, third, second, first);
  else return 0;
  return thirdEnd;
}

/** Writes a time such as 9:05 PM, and whatever zone follows it. Returns the end of what it wrote, or 0. */
function respellTime(start: usize, end: usize, target: usize): usize {
  const hourEnd = skipDigits(start, end);
  if (hourEnd - start - 1 > 1 || hourEnd === end || byteAt(hourEnd) !== COLON) return 0;
  let hour = numberIn(start, hourEnd);
  let position = hourEnd;
  let written = target + 2;
  for (; position < end; position++) {
    const byte = byteAt(position);
    if (digitAt(position) > 9 && byte !== COLON && byte !== POINT && byte !== COMMA) break;
    store<u8>(written++, byte === COMMA ? POINT : byte);
  }
  position = trimStart(position, end);
  const wordLength = skipLetters(position, end) - position;
  const isAfternoon = spells(position, wordLength, WORD_PM, 2);
  if (isAfternoon || spells(position, wordLength, WORD_AM, 2)) {
    if (hour < 1 || hour > 12) return 0;
    hour = (hour % 12) + (isAfternoon ? 12 : 0);
    position = trimStart(position + 2, end);
  }
  store<u8>(target, ZERO + hour / 10);
  store<u8>(target, ZERO + (hour % 10), 1);
  if (spells(position, end - position, WORD_UTC, 3) || spells(position, end - position, WORD_GMT, 3)) {
    store<u8>(written, UPPER_Z);
    return written + 1;
  }
  copyBytes(written, position, end - position);
  return written + end - position;
}

function isMidnight(start: usize, end: usize): bool {
  while (start < end && (byteAt(start) === ZERO || byteAt(start) === COLON || byteAt(start) === POINT)) start++;
  return start === end;
}

/** Returns the length of what it wrote to `target`, or 0 if the text cannot be a value of this field. */
export function respellTemporal(field: Field, start: usize, end: usize, target: usize): i32 {
  const type = field.type;
  if (type === TYPE_TIME) {
    // Guessed to be a time, 9:05 could as well be a score or a duration.
    const isDoubtful = (field.flags & FLAG_INFERRED) !== 0 && end - start <= 4;
    const written = isDoubtful ? 0 : respellTime(start, end, target);
    return written === 0 ? 0 : ((written - target) as i32);
  }
  let position = respellDate(field.flags, start, end, target);
  if (position === 0 || position === end) return position === 0 || type === TYPE_INSTANT ? 0 : (DATE_BYTES as i32);
  const separator = byteAt(position);
  if (separator !== UPPER_T && separator !== COMMA && separator !== SPACE) return 0;
  position = trimStart(position + 1, end);
  store<u8>(target + DATE_BYTES, UPPER_T);
  const time = target + DATE_BYTES + 1;
  const written = respellTime(position, end, time);
  if (written === 0) return 0;
  if (type !== TYPE_DATE) return (written - target) as i32;
  // Spreadsheets add a time to dates that have none.
  return (field.flags & FLAG_INFERRED) === 0 && isMidnight(time, written) ? (DATE_BYTES as i32) : 0;
}
