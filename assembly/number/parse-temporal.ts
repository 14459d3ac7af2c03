// ISO 8601 dates and times. Each reader returns the position after its part, or 0 if it is invalid.
import { byteAt, CASE_BIT, COLON, digitAt, MINUS, PLUS, POINT, SPACE, UPPER_T, UPPER_Z } from './ascii';
import { daysInMonth, epochDayOf, packDate, packTime, SECONDS_PER_DAY, secondOfDay } from './calendar';

/** Two digits, or a number too large for any part of a date if they are missing. */
function twoDigits(position: usize, end: usize): i64 {
  const valid = position + 2 <= end && digitAt(position) <= 9 && digitAt(position + 1) <= 9;
  return valid ? digitAt(position) * 10 + digitAt(position + 1) : 100;
}

/** A year has four digits, or a sign and up to nine. */
function readDate(position: usize, end: usize, cell: usize): usize {
  const sign = byteAt(position);
  const signed = sign === MINUS || sign === PLUS;
  if (signed) position++;
  if (position + 10 > end) return 0;
  const yearStart = position;
  let year: i64 = 0;
  for (; position < end && digitAt(position) <= 9; position++) year = year * 10 + digitAt(position);
  if (position - yearStart < 4 || position - yearStart > (signed ? 9 : 4)) return 0;
  if (sign === MINUS) year = -year;
  const month = twoDigits(position + 1, end);
  const day = twoDigits(position + 4, end);
  if (byteAt(position) !== MINUS || byteAt(position + 3) !== MINUS) return 0;
  if (month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return 0;
  store<i64>(cell, packDate(year, month, day));
  return position + 6;
}

function readTime(position: usize, end: usize, cell: usize): usize {
  const hour = twoDigits(position, end);
  const minute = twoDigits(position + 3, end);
  if (hour > 23 || minute > 59 || byteAt(position + 2) !== COLON) return 0;
  position += 5;
  let second: i64 = 0;
  let nanosecond: i64 = 0;
  if (position < end && byteAt(position) === COLON) {
    second = twoDigits(position + 1, end);
    if (second > 59) return 0;
    position += 3;
    if (position < end && byteAt(position) === POINT) {
      let unit: u32 = 1000000000;
      for (position++; position < end && unit > 1 && digitAt(position) <= 9; position++) {
        unit /= 10;
        nanosecond += digitAt(position) * unit;
      }
      if (unit === 1000000000) return 0;
    }
  }
  store<i64>(cell, packTime(hour, minute, second, nanosecond));
  return position;
}

/** A date alone is its midnight. */
function readTimestamp(position: usize, end: usize, cell: usize): usize {
  position = readDate(position, end, cell + 8);
  store<i64>(cell, 0);
  if (position === 0 || position === end) return position;
  return byteAt(position) === UPPER_T || byteAt(position) === SPACE ? readTime(position + 1, end, cell) : 0;
}

export function parseDate(start: usize, length: usize, cell: usize): bool {
  return readDate(start, start + length, cell) === start + length;
}

export function parseTime(start: usize, length: usize, cell: usize): bool {
  return readTime(start, start + length, cell) === start + length;
}

export function parseTimestamp(start: usize, length: usize, cell: usize): bool {
  return readTimestamp(start, start + length, cell) === start + length;
}

/** A timestamp followed by Z, ±hh, ±hhmm or ±hh:mm. Without one it names no instant. */
export function parseInstant(start: usize, length: usize, cell: usize): bool {
  const end = start + length;
  const zone = readTimestamp(start, end, cell);
  if (zone === 0 || zone === end) return false;
  const sign = byteAt(zone);
  const zoneLength = end - zone;
  let offsetSeconds: i64 = 0;
  if (sign === PLUS || sign === MINUS) {
    const hasMinutes = zoneLength === 5 || (zoneLength === 6 && byteAt(zone + 3) === COLON);
    const hours = twoDigits(zone + 1, end);
    const minutes = hasMinutes ? twoDigits(end - 2, end) : 0;
    if (hours > 18 || minutes > 59 || (!hasMinutes && zoneLength !== 3)) return false;
    offsetSeconds = (hours * 3600 + minutes * 60) * (sign === MINUS ? -1 : 1);
  } else if ((sign & ~CASE_BIT) !== UPPER_Z || zoneLength !== 1) {
    return false;
  }
  const time = load<i64>(cell);
  store<i64>(cell, epochDayOf(load<i64>(cell, 8)) * SECONDS_PER_DAY + secondOfDay(time) - offsetSeconds, 8);
  store<i64>(cell, time & 0xffffffff);
  return true;
}
