import { COLON, MINUS, PLUS, POINT, UPPER_T, UPPER_Z } from './ascii';
import { dateOfEpochDay, floorDivide, packTime, SECONDS_PER_DAY } from './calendar';
import { formatPadded, formatUnsigned } from './format-integer';

function formatPart(target: usize, separator: u32, value: i64, digits: u32): usize {
  store<u8>(target, separator);
  return formatPadded(target + 1, value as u32, digits);
}

/** A year outside 0 to 9999 gets a sign and at least six digits, as in JavaScript. */
export function formatDate(target: usize, date: i64): usize {
  const year = date >> 16;
  if (year >= 0 && year <= 9999) {
    target = formatPadded(target, year as u32, 4);
  } else {
    store<u8>(target++, year < 0 ? MINUS : PLUS);
    target = abs(year) > 999999 ? formatUnsigned(target, abs(year)) : formatPadded(target, abs(year) as u32, 6);
  }
  return formatPart(formatPart(target, MINUS, (date >> 8) & 0xff, 2), MINUS, date & 0xff, 2);
}

/** The fraction has 0, 3, 6 or 9 digits, the fewest that are exact. */
export function formatTime(target: usize, time: i64): usize {
  target = formatPadded(target, (time >> 48) as u32, 2);
  target = formatPart(formatPart(target, COLON, (time >> 40) & 0xff, 2), COLON, (time >> 32) & 0xff, 2);
  const nanosecond = time as u32;
  if (nanosecond !== 0) target = formatPart(target, POINT, nanosecond / 1000000, 3);
  if (nanosecond % 1000000 !== 0) target = formatPadded(target, (nanosecond / 1000) % 1000, 3);
  if (nanosecond % 1000 !== 0) target = formatPadded(target, nanosecond % 1000, 3);
  return target;
}

export function formatTimestamp(target: usize, date: i64, time: i64): usize {
  target = formatDate(target, date);
  store<u8>(target, UPPER_T);
  return formatTime(target + 1, time);
}

export function formatInstant(target: usize, seconds: i64, nanosecond: i64): usize {
  const day = floorDivide(seconds, SECONDS_PER_DAY);
  const second = seconds - day * SECONDS_PER_DAY;
  target = formatTimestamp(
    target,
    dateOfEpochDay(day),
    packTime(second / 3600, (second / 60) % 60, second % 60, nanosecond),
  );
  store<u8>(target, UPPER_Z);
  return target + 1;
}
