// Finding where records start without parsing them. A quote opens a field only at the field's
// start, exactly as in the scanner, so the two always agree on valid input.
import { findByte, wideMatches } from '../bytes';
import { NO_BYTE } from '../codes';
import { byteAt, CARRIAGE_RETURN, LINE_FEED, SPACE } from '../number/ascii';

export function isLineEnd(byte: u32): bool {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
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
 * Moves towards `end` for as long as counting quotes tells what is inside them, which it does unless one stands in
 * the middle of a field. Returns a position outside quotes.
 */
function skipByCounting(start: usize, end: usize, delimiter: u32, quote: u32): usize {
  let outside = start;
  let carried = 0;
  for (let block = start; block + 32 <= end; block += 32) {
    const quotes = inline.always(wideMatches(block, quote));
    if (quotes !== 0) {
      let inside = quotes;
      for (let shift = 1; shift < 32; shift <<= 1) inside ^= inside << shift;
      inside ^= carried;
      // A quote that follows a closing one is the second of a pair.
      const mayOpen =
        inline.always(wideMatches(block - 1, delimiter)) |
        inline.always(wideMatches(block - 1, quote)) |
        inline.always(wideMatches(block - 1, LINE_FEED)) |
        inline.always(wideMatches(block - 1, CARRIAGE_RETURN)) |
        ((block === start) as i32);
      if ((quotes & inside & ~mayOpen) !== 0) break;
      carried = inside >> 31;
    }
    outside = select(block + 32, outside, (carried | quotes) >= 0);
  }
  return outside;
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
  let position = quote === (NO_BYTE as u32) ? near : skipByCounting(start, near, delimiter, quote);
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
  for (let offset: usize = 0; offset < length; offset += 32) {
    const returns = inline.always(wideMatches(start + offset, CARRIAGE_RETURN));
    const feeds = inline.always(wideMatches(start + offset, LINE_FEED)) & ~((returns << 1) | afterReturn);
    lines += popcnt((returns | feeds) & (length - offset >= 32 ? -1 : (1 << ((length - offset) as i32)) - 1));
    afterReturn = returns >>> 31;
  }
  return lines;
}
