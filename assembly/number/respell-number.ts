// Numbers as people and spreadsheets write them, rewritten as the parsers expect them.
import {
  FLAG_DECIMAL_COMMA,
  FLAG_DECIMAL_POINT,
  FLAG_DECIMAL_UNKNOWN,
  FLAG_NO_THOUSANDS,
  NO_BYTE,
  TYPE_BIGINT,
} from '../codes';
import { Field } from '../field';
import { APOSTROPHE, byteAt, COMMA, digitAt, isBlank, MINUS, PLUS, POINT, SPACE, ZERO } from './ascii';

// In UTF-8, the first byte lowest.
const NO_BREAK_SPACE: u32 = 0xa0c2;
const NARROW_NO_BREAK_SPACE: u32 = 0xaf80e2;
const THIN_SPACE: u32 = 0x8980e2;
const CURLY_APOSTROPHE: u32 = 0x9980e2;
const MINUS_SIGN: u32 = 0x9288e2;

function threeBytesAt(position: usize, end: usize): u32 {
  return end - position >= 3 ? load<u32>(position) & 0xffffff : 0;
}

/** The bytes of the space at `position`, or 0 if there is none. */
export function spaceBytes(position: usize, end: usize): usize {
  if (position < end && isBlank(byteAt(position))) return 1;
  if (end - position >= 2 && (load<u16>(position) as u32) === NO_BREAK_SPACE) return 2;
  const three = threeBytesAt(position, end);
  return three === NARROW_NO_BREAK_SPACE || three === THIN_SPACE ? 3 : 0;
}

export function trimStart(start: usize, end: usize): usize {
  while (spaceBytes(start, end) > 0) start += spaceBytes(start, end);
  return start;
}

export function trimEnd(start: usize, end: usize): usize {
  for (let size: usize = 1; size <= 3 && size <= end - start; size++) {
    if (spaceBytes(end - size, end) !== size) continue;
    end -= size;
    size = 0;
  }
  return end;
}

/** The bytes of the thousands separator at `position`, or 0 if there is none. */
function separatorBytes(position: usize, end: usize, mark: u32): usize {
  const byte = byteAt(position);
  if (byte === mark || byte === APOSTROPHE || byte === SPACE) return 1;
  return byte < 0x80 ? 0 : threeBytesAt(position, end) === CURLY_APOSTROPHE ? 3 : spaceBytes(position, end);
}

/** Returns the length of what it wrote to `target`, or 0 if the text cannot be a number of this field. */
export function respellNumber(field: Field, start: usize, end: usize, target: usize): i32 {
  const flags = field.flags;
  const decimalMark: u32 = flags & FLAG_DECIMAL_UNKNOWN ? NO_BYTE : flags & FLAG_DECIMAL_COMMA ? COMMA : POINT;
  const groupMark: u32 = flags & FLAG_DECIMAL_COMMA ? POINT : flags & FLAG_DECIMAL_POINT ? COMMA : NO_BYTE;
  let written = target;
  if (threeBytesAt(start, end) === MINUS_SIGN) {
    store<u8>(written++, MINUS);
    start += 3;
  } else if (byteAt(start) === MINUS || byteAt(start) === PLUS) {
    store<u8>(written++, byteAt(start++));
  }

  // Groups have three digits. The first may be shorter, and in India the middle ones have two.
  const firstDigit = start;
  let separator: u32 = 0;
  let groupDigits = 0;
  while (start < end) {
    if (digitAt(start) <= 9) {
      store<u8>(written++, byteAt(start++));
      groupDigits++;
      continue;
    }
    const size = flags & FLAG_NO_THOUSANDS ? 0 : separatorBytes(start, end, groupMark);
    if (size === 0) break;
    const fewest = separator === 0 ? 1 : separator === COMMA ? 2 : 3;
    if (groupDigits < fewest || groupDigits > 3 || byteAt(firstDigit) === ZERO) return 0;
    if (separator !== 0 && separator !== byteAt(start)) return 0;
    separator = byteAt(start);
    start += size;
    groupDigits = 0;
  }
  if (separator !== 0 && groupDigits !== 3) return 0;

  const wholeEnd = written;
  const hasFraction = start < end && byteAt(start) === decimalMark;
  let isWhole = true;
  if (hasFraction) {
    store<u8>(written++, POINT);
    start++;
  }
  for (; start < end; start++) {
    if (byteAt(start) === POINT || byteAt(start) === COMMA) return 0;
    if (byteAt(start) !== ZERO) isWhole = false;
    store<u8>(written++, byteAt(start));
  }
  // 12.0 is an integer, but 1.000 might be a thousand unless the file's decimal mark is known.
  const isSure = (flags & (FLAG_DECIMAL_POINT | FLAG_DECIMAL_COMMA)) !== 0 || written - wholeEnd !== 4;
  return ((field.type <= TYPE_BIGINT && hasFraction && isWhole && isSure ? wholeEnd : written) - target) as i32;
}
