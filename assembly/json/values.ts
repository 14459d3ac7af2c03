// Skipping over JSON values while checking them. The text is one line, followed by a line end at
// which everything stops. Each function returns the position after its value, or 0 if it is invalid.
import { MAX_JSON_DEPTH } from '../codes';
import {
  BACKSLASH,
  byteAt,
  CASE_BIT,
  COLON,
  COMMA,
  digitAt,
  isBlank,
  LOWER_E,
  MINUS,
  PLUS,
  POINT,
  QUOTE,
  SLASH,
  ZERO,
} from '../number/ascii';
import { appendUnit } from '../text';

export const OPEN_BRACE: u32 = 0x7b;
export const CLOSE_BRACE: u32 = 0x7d;
export const OPEN_BRACKET: u32 = 0x5b;
const LOWER_U: u32 = 0x75;
// The first letter lowest.
export const TEXT_NULL: u32 = 0x6c6c756e;
const TEXT_TRUE: u32 = 0x65757274;
const TEXT_ALSE: u32 = 0x65736c61;
const TEXT_NAN: u32 = 0x4e614e;
const TEXT_INFINITY: u64 = 0x7974696e69666e49;
/** In place of a position. */
export const TOO_DEEP: usize = 1;

export function skipSpace(position: usize): usize {
  while (isBlank(byteAt(position))) position++;
  return position;
}

/** A bit for each quote, backslash and control character. */
export function specialIn(address: usize): i32 {
  const bytes = v128.load(address);
  const marks = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE as i8)), i8x16.eq(bytes, i8x16.splat(BACKSLASH as i8)));
  return i8x16.bitmask(v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(0x20))));
}

export function findSpecial(position: usize): usize {
  let special = specialIn(position);
  for (; special === 0; special = specialIn(position)) position += 16;
  return position + ctz(special);
}

/** The UTF-16 unit of the escape at `position`, or -1. */
function unitOf(position: usize): i32 {
  const letter = byteAt(position + 1);
  if (letter === QUOTE || letter === BACKSLASH || letter === SLASH) return letter;
  // b, f, n, r and t.
  if (letter !== LOWER_U)
    return letter === 0x62
      ? 8
      : letter === 0x66
        ? 12
        : letter === 0x6e
          ? 10
          : letter === 0x72
            ? 13
            : letter === 0x74
              ? 9
              : -1;
  let unit = 0;
  for (let hex = position + 2; hex < position + 6; hex++) {
    const pastNine = (byteAt(hex) | CASE_BIT) - 0x61;
    if (digitAt(hex) > 9 && pastNine > 5) return -1;
    unit = (unit << 4) | (digitAt(hex) <= 9 ? digitAt(hex) : pastNine + 10);
  }
  return unit;
}

function escapeBytes(position: usize): usize {
  return byteAt(position + 1) === LOWER_U ? 6 : 2;
}

/** `position` is inside the string. */
export function skipString(position: usize): usize {
  for (
    position = inline.always(findSpecial(position));
    byteAt(position) !== QUOTE;
    position = findSpecial(position + escapeBytes(position))
  ) {
    if (byteAt(position) !== BACKSLASH || unitOf(position) < 0) return 0;
  }
  return position + 1;
}

/** Writes the text of a valid string, and slack. Returns the end of what it wrote. */
export function unescapeString(position: usize, target: usize): usize {
  let previous: u32 = 0;
  while (byteAt(position) !== QUOTE) {
    if (byteAt(position) === BACKSLASH) {
      const unit = unitOf(position) as u32;
      target = appendUnit(target, unit, previous);
      previous = unit;
      position += escapeBytes(position);
    } else {
      const plain = ctz(specialIn(position) | 0x10000);
      v128.store(target, v128.load(position));
      position += plain;
      target += plain;
      previous = 0;
    }
  }
  return target;
}

function skipSomeDigits(position: usize): usize {
  const start = position;
  for (let others = 0; others === 0; ) {
    others = i8x16.bitmask(i8x16.gt_u(i8x16.sub(v128.load(position), i8x16.splat(ZERO as i8)), i8x16.splat(9)));
    position += ctz(others | 0x10000);
  }
  return position === start ? 0 : position;
}

/** Also takes NaN and Infinity, which are not JSON but which Python writes. */
export function skipScalar(position: usize): usize {
  const word = load<u32>(position);
  if (byteAt(position) === MINUS) position++;
  if (digitAt(position) > 9) {
    if (word === TEXT_NULL || word === TEXT_TRUE) return position + 4;
    if ((word & 0xff) === 0x66 && load<u32>(position + 1) === TEXT_ALSE) return position + 5;
    return (word & 0xffffff) === TEXT_NAN ? position + 3 : load<u64>(position) === TEXT_INFINITY ? position + 8 : 0;
  }
  position = byteAt(position) === ZERO ? position + 1 : inline.always(skipSomeDigits(position));
  if (byteAt(position) === POINT) position = inline.always(skipSomeDigits(position + 1));
  if (position === 0 || (byteAt(position) | CASE_BIT) !== LOWER_E) return position;
  return skipSomeDigits(position + (byteAt(position + 1) === PLUS || byteAt(position + 1) === MINUS ? 2 : 1));
}

export function skipValue(position: usize, depth: i32): usize {
  const opening = byteAt(position);
  if (opening === QUOTE) return skipString(position + 1);
  if (opening !== OPEN_BRACE && opening !== OPEN_BRACKET) return skipScalar(position);
  if (depth === MAX_JSON_DEPTH) return TOO_DEEP;
  // In ASCII, a closing bracket or brace is two after its opening one.
  const closing = opening + 2;
  position = skipSpace(position + 1);
  if (byteAt(position) === closing) return position + 1;
  while (true) {
    if (opening === OPEN_BRACE) {
      position = byteAt(position) === QUOTE ? skipString(position + 1) : 0;
      if (position === 0 || byteAt(skipSpace(position)) !== COLON) return 0;
      position = skipSpace(skipSpace(position) + 1);
    }
    position = skipValue(position, depth + 1);
    if (position <= TOO_DEEP) return position;
    position = skipSpace(position);
    if (byteAt(position) !== COMMA) return byteAt(position) === closing ? position + 1 : 0;
    position = skipSpace(position + 1);
  }
}
