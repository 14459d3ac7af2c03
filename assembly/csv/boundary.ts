// Finding where records start without parsing them. A quote opens a field only at the field's
// start, exactly as in the scanner, so the two always agree on valid input.
import { laneMask } from '../bytes';
import { NO_BYTE } from '../codes';
import { byteAt, CARRIAGE_RETURN, LINE_FEED, SPACE } from '../number/ascii';

export function matches(address: usize, byte: u32): i32 {
  return i8x16.bitmask(i8x16.eq(v128.load(address), i8x16.splat(byte as i8)));
}

export function isLineEnd(byte: u32): bool {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

/** The first `byte` from `position` on, or `end` if there is none before it. */
export function findByte(position: usize, end: usize, byte: u32): usize {
  for (; position < end; position += 32) {
    const found = matches(position, byte) | (matches(position + 16, byte) << 16);
    if (found !== 0) return min(end, position + ctz(found));
  }
  return end;
}

/** The position after the quote that closes the field opened at `position`, or past `end`. */
function skipQuoted(position: usize, end: usize, quote: u32): usize {
  do {
    position = inline.always(findByte(position + 1, end, quote)) + 1;
  } while (position < end && byteAt(position) === quote);
  return position;
}

function opensField(position: usize, start: usize, delimiter: u32, skipsSpaces: bool): bool {
  while (skipsSpaces && position > start && byteAt(position - 1) === SPACE) position--;
  return position === start || byteAt(position - 1) === delimiter || isLineEnd(byteAt(position - 1));
}

/**
 * Given that a record starts at `start`, the offset of the first record that starts at or after
 * `target`, which is positive. Returns -1 if that takes more than `length` bytes to tell.
 */
export function findRecordStart(
  start: usize,
  length: usize,
  target: usize,
  delimiter: u32,
  quote: u32,
  skipsSpaces: bool,
): i32 {
  const end = start + length;
  // A record starts at `target` if the byte before it ends a line, so that byte is looked at too.
  const near = start + min(target - 1, length);
  let position = quote === (NO_BYTE as u32) ? near : start;
  while (position < near) {
    position = inline.always(findByte(position, near, quote));
    if (position === near) break;
    position = opensField(position, start, delimiter, skipsSpaces) ? skipQuoted(position, end, quote) : position + 1;
  }
  while (position < end) {
    const byte = byteAt(position);
    if (byte === quote && opensField(position, start, delimiter, skipsSpaces)) {
      position = skipQuoted(position, end, quote);
      continue;
    }
    position++;
    if (byte === LINE_FEED || (byte === CARRIAGE_RETURN && position < end && byteAt(position) !== LINE_FEED)) {
      return (position - start) as i32;
    }
  }
  return -1;
}

/** Counts LF, CRLF and lone CR. */
export function countLines(start: usize, length: usize): i32 {
  let lines = 0;
  let afterReturn = 0;
  for (let offset: usize = 0; offset < length; offset += 16) {
    const returns = matches(start + offset, CARRIAGE_RETURN);
    const feeds = matches(start + offset, LINE_FEED) & ~((returns << 1) | afterReturn);
    lines += popcnt((returns | feeds) & laneMask(length - offset));
    afterReturn = returns >> 15;
  }
  return lines;
}
