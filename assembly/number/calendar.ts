// The proleptic Gregorian calendar. A date cell is year, month and day in 4, 1 and 1 bytes; a time
// cell is hour, minute, second and nanosecond in 1, 1, 1 and 4. Both compare as integers.

export const SECONDS_PER_DAY: i64 = 86400;
const DAYS_PER_400_YEARS: i64 = 146097;
/** From 0000-03-01 to 1970-01-01. Years counted from March end in the leap day. */
const DAYS_BEFORE_EPOCH: i64 = 719468;

export function packDate(year: i64, month: i64, day: i64): i64 {
  return (year << 16) | (month << 8) | day;
}

export function packTime(hour: i64, minute: i64, second: i64, nanosecond: i64): i64 {
  return (hour << 48) | (minute << 40) | (second << 32) | nanosecond;
}

export function secondOfDay(time: i64): i64 {
  return (time >> 48) * 3600 + ((time >> 40) & 0xff) * 60 + ((time >> 32) & 0xff);
}

export function floorDivide(value: i64, divisor: i64): i64 {
  return (value < 0 ? value - divisor + 1 : value) / divisor;
}

export function daysInMonth(year: i64, month: i64): i64 {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return 30 + ((month + (month >> 3)) & 1);
}

export function epochDayOf(date: i64): i64 {
  const month = (date >> 8) & 0xff;
  const year = (date >> 16) - ((month <= 2) as i64);
  const dayOfYear = (153 * ((month + 9) % 12) + 2) / 5 + (date & 0xff) - 1;
  return (
    year * 365 + floorDivide(year, 4) - floorDivide(year, 100) + floorDivide(year, 400) + dayOfYear - DAYS_BEFORE_EPOCH
  );
}

export function dateOfEpochDay(epochDay: i64): i64 {
  // The average year's length gives the year to within one.
  let year = floorDivide((epochDay + DAYS_BEFORE_EPOCH) * 400, DAYS_PER_400_YEARS) + 1;
  while (epochDayOf(packDate(year, 3, 1)) > epochDay) year--;
  const dayOfYear = epochDay - epochDayOf(packDate(year, 3, 1));
  const monthsFromMarch = (5 * dayOfYear + 2) / 153;
  const month = ((monthsFromMarch + 2) % 12) + 1;
  return packDate(year + ((month <= 2) as i64), month, dayOfYear - (153 * monthsFromMarch + 2) / 5 + 1);
}
