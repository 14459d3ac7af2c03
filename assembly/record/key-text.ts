// Text and bytes inside a normalized key. Units are coded as in Flink's normalized keys. Flink's
// keys are only prefixes; these are whole, so they end in a zero byte, and the units 0 and 1
// become 01 01 and 01 02 to keep that byte the smallest.
import { laneMask } from '../bytes';
import { SLACK_BYTES } from '../codes';
import { Cursor, storeView } from '../field';
import { appendUnit, characterBytes, codePointAt, highSurrogate, lowSurrogate } from '../text';

/** A bit for each byte that does not stand for itself: 0, 1, and in text anything past ASCII. */
function specialBytes(bytes: v128, isText: bool): i32 {
  const two = i8x16.splat(2);
  return i8x16.bitmask(isText ? i8x16.lt_s(bytes, two) : i8x16.lt_u(bytes, two));
}

function writeUnit(target: usize, unit: u32): usize {
  if (unit < 2) {
    store<u16>(target, 1 | ((unit + 1) << 8));
    return target + 2;
  }
  const asTwo = (0x80 + (unit >> 7)) | (unit << 8);
  const asThree = (0xc0 + (unit >> 10)) | (((unit >> 2) & 0xff) << 8) | (unit << 16);
  store<u32>(target, select(asTwo, asThree, unit < 0x2000));
  return target + 2 + ((unit >= 0x2000) as usize);
}

/** Returns the end of what it wrote. `target` needs twice `length`, and slack. */
export function writeKeyView(target: usize, start: usize, length: usize, isText: bool): usize {
  const bytes = v128.load(start);
  if (length <= 16 && (specialBytes(bytes, isText) & laneMask(length)) === 0) {
    v128.store(target, bytes);
    target += length;
  } else {
    target = writeEscaped(target, start, start + length, isText);
  }
  store<u8>(target, 0);
  return target + 1;
}

function writeEscaped(target: usize, start: usize, end: usize, isText: bool): usize {
  while (start < end) {
    const bytes = v128.load(start);
    const plain = min<usize>(ctz(specialBytes(bytes, isText) | 0x10000), end - start);
    if (plain > 0) {
      v128.store(target, bytes);
      start += plain;
      target += plain;
      continue;
    }
    do {
      const point = inline.always(codePointAt(start));
      start += characterBytes(load<u8>(start));
      if (point > 0xffff) target = writeUnit(writeUnit(target, highSurrogate(point)), lowSurrogate(point));
      else target = inline.always(writeUnit(target, point));
    } while (isText && start < end && load<i8>(start) < 2);
  }
  return target;
}

/**
 * Reads what `writeKeyView` wrote, each byte xored with `invert`, into a view `cell`. Returns its
 * end, or 0 if the arena is too small.
 */
export function readKeyView(position: usize, invert: u32, isText: bool, cell: usize, arena: Cursor): usize {
  if (invert === 0) {
    let end = position;
    let special = 0;
    for (; special === 0; end += 16) special = specialBytes(v128.load(end), isText);
    end = end - 16 + ctz(special);
    if (load<u8>(end) === 0) {
      storeView(cell, position, end - position);
      return end + 1;
    }
  }
  return readEscaped(position, invert, isText, cell, arena);
}

function readEscaped(position: usize, invert: u32, isText: bool, cell: usize, arena: Cursor): usize {
  const start = arena.position;
  let target = start;
  let previous: u32 = 0;
  while (arena.limit - target >= (SLACK_BYTES as usize)) {
    const bytes = v128.xor(v128.load(position), i8x16.splat(invert as i8));
    const plain = ctz(specialBytes(bytes, isText) | 0x10000);
    if (plain > 0) {
      v128.store(target, bytes);
      position += plain;
      target += plain;
      previous = 0;
      continue;
    }
    const word = i32x4.extract_lane(bytes, 0) as u32;
    const lead = word & 0xff;
    if (lead === 0) {
      storeView(cell, start, target - start);
      arena.position = target;
      return position + 1;
    }
    const second = (word >> 8) & 0xff;
    const ofTwo = select(second - 1, ((lead - 0x80) << 7) | second, lead === 1);
    const unit = select(((lead - 0xc0) << 10) | (second << 2) | ((word >> 16) & 0xff), ofTwo, lead >= 0xc0);
    position += 2 + ((lead >= 0xc0) as usize);
    target = inline.always(appendUnit(target, unit, previous));
    previous = unit;
  }
  return 0;
}
