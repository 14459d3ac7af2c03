// Flink's string form: a varint of the number of UTF-16 units plus one, then each unit as a varint.
// ASCII is therefore the same bytes as in a column, and moves 16 at a time.
import { copyWithSlack } from '../bytes';
import { SLACK_BYTES } from '../codes';
import { Cursor, storeView } from '../field';
import { appendUnit, characterBytes, codePointAt, countUnits, highSurrogate, isAscii, lowSurrogate } from '../text';

function writeVarint(target: usize, value: u32): usize {
  for (; value >= 0x80; value >>= 7) store<u8>(target++, value | 0x80);
  store<u8>(target, value);
  return target + 1;
}

/** The varint of a UTF-16 unit, without a branch, and up to 3 bytes of slack. */
function writeUnit(target: usize, unit: u32): usize {
  const hasSecond = (unit >= 0x80) as u32;
  const hasThird = (unit >= 0x4000) as u32;
  store<u32>(
    target,
    (unit & 0x7f) | (hasSecond << 7) | ((unit & 0x3f80) << 1) | (hasThird << 15) | ((unit >> 14) << 16),
  );
  return target + 1 + hasSecond + hasThird;
}

/** Returns the end of what it wrote. `target` needs one and a half times `length`, and slack. */
export function encodeString(target: usize, start: usize, length: usize): usize {
  if (inline.always(isAscii(start, length))) {
    target = inline.always(writeVarint(target, (length as u32) + 1));
    inline.always(copyWithSlack(target, start, length));
    return target + length;
  }
  return encodeUnits(target, start, length);
}

function encodeUnits(target: usize, start: usize, length: usize): usize {
  target = writeVarint(target, countUnits(start, length) + 1);
  const end = start + length;
  while (start < end) {
    const point = inline.always(codePointAt(start));
    start += characterBytes(load<u8>(start));
    if (point > 0xffff) target = writeVarint(writeVarint(target, highSurrogate(point)), lowSurrogate(point));
    else target = inline.always(writeUnit(target, point));
  }
  return target;
}

/**
 * Reads a string that is not null into a view `cell`, and returns its end. ASCII is left where it
 * is; anything else is rewritten into `arena`. Returns 0 if the arena is too small.
 */
export function decodeString(position: usize, cell: usize, arena: Cursor): usize {
  let header: u32 = 0;
  for (let shift: u32 = 0; ; shift += 7) {
    const byte = load<u8>(position++) as u32;
    header |= (byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  const units = (header - 1) as usize;
  if (inline.always(isAscii(position, units))) {
    storeView(cell, position, units);
    return position + units;
  }
  return decodeUnits(position, units, cell, arena);
}

function decodeUnits(position: usize, units: usize, cell: usize, arena: Cursor): usize {
  const start = arena.position;
  if (arena.limit - start < units * 3 + SLACK_BYTES) return 0;
  let target = start;
  let previous: u32 = 0;
  for (; units > 0; units--) {
    const word = load<u32>(position);
    const hasSecond = (word >> 7) & 1;
    const hasThird = (word >> 15) & hasSecond;
    const unit = (word & 0x7f) | ((word >> 1) & 0x3f80 & (0 - hasSecond)) | ((word >> 2) & 0xc000 & (0 - hasThird));
    position += 1 + hasSecond + hasThird;
    // Flink reads on through a varint that is longer than it need be.
    if ((word >> 23) & hasThird) while (load<u8>(position++) >= 0x80);
    target = inline.always(appendUnit(target, unit, previous));
    previous = unit;
  }
  storeView(cell, start, target - start);
  arena.position = target;
  return position;
}
