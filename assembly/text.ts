// Text in a column is UTF-8 in which a lone surrogate takes three bytes like any other unit, so
// every JavaScript string survives. A pair is always one four-byte character.
import { copyWithSlack, firstDifference, laneMask, loadPadded, matches } from './bytes';
import { TEXT_ASCII, TEXT_LONE_SURROGATES, TEXT_UTF16 } from './codes';
import { Field, isNull, viewLength, viewStart } from './field';

export function isAscii(start: usize, length: usize): bool {
  let offset: usize = 0;
  for (; offset + 16 < length; offset += 16) {
    if (i8x16.bitmask(v128.load(start + offset)) !== 0) return false;
  }
  return (i8x16.bitmask(v128.load(start + offset)) & laneMask(length - offset)) === 0;
}

// Text in most scripts mixes characters of one, two and three bytes in no order that a processor could
// predict, so these choose among the three without a branch.

export function characterBytes(lead: u32): usize {
  return 1 + ((lead >= 0x80) as usize) + ((lead >= 0xe0) as usize) + ((lead >= 0xf0) as usize);
}

export function codePointAt(address: usize): u32 {
  const word = load<u32>(address);
  const lead = word & 0xff;
  const ofTwo = ((lead & 0x1f) << 6) | ((word >> 8) & 0x3f);
  const ofThree = ((ofTwo << 6) | ((word >> 16) & 0x3f)) & 0xffff;
  if (lead >= 0xf0) return (ofThree << 6) | ((word >> 24) & 0x3f);
  return select(lead, select(ofTwo, ofThree, lead < 0xe0), lead < 0x80);
}

export function highSurrogate(codePoint: u32): u32 {
  return 0xd7c0 + (codePoint >> 10);
}

export function lowSurrogate(codePoint: u32): u32 {
  return 0xdc00 | (codePoint & 0x3ff);
}

export function isSurrogate(codePoint: u32): bool {
  return codePoint - 0xd800 < 0x800;
}

/** Appends a UTF-16 unit and up to 3 bytes of slack, merging it with `previous`, the unit before it, if they form a pair. */
export function appendUnit(target: usize, unit: u32, previous: u32): usize {
  const last = 0x80 | (unit & 0x3f);
  if (unit - 0xdc00 < 0x400 && previous - 0xd800 < 0x400) {
    const point = ((previous - 0xd7c0) << 10) | (unit & 0x3ff);
    const middle = (((point >> 12) & 0x3f) << 8) | (((point >> 6) & 0x3f) << 16);
    store<u32>(target - 3, 0x8080f0 | (point >> 18) | middle | (last << 24));
    return target + 1;
  }
  const asTwo = 0xc0 | (unit >> 6) | (last << 8);
  const asThree = 0x80e0 | (unit >> 12) | (((unit >> 6) & 0x3f) << 8) | (last << 16);
  store<u32>(target, select(unit, select(asTwo, asThree, unit < 0x800), unit < 0x80));
  return target + 1 + ((unit >= 0x80) as usize) + ((unit >= 0x800) as usize);
}

function lanesAtLeast(bytes: v128, least: u32): i32 {
  return i8x16.bitmask(i8x16.ge_u(bytes, i8x16.splat(least as i8)));
}

/** Strict UTF-8: no surrogates, no over-long forms, nothing past U+10FFFF. */
export function isValidUtf8(start: usize, length: usize): bool {
  // A bit for each byte that an earlier lead has promised.
  let promised = 0;
  for (let offset: usize = 0; offset < length; offset += 16) {
    const address = start + offset;
    const bytes = inline.always(loadPadded(address, length - offset));
    if (inline.always(lanesAtLeast(bytes, 0xf0)) !== 0) return isValidOneByOne(start, length);
    const leads = inline.always(lanesAtLeast(bytes, 0xc0));
    const longLeads = inline.always(lanesAtLeast(bytes, 0xe0));
    promised |= (leads << 1) | (longLeads << 2);
    if ((promised & 0xffff) !== (i8x16.bitmask(bytes) & ~leads)) return false;
    const nextIsHigh = inline.always(lanesAtLeast(v128.load(address + 1), 0xa0));
    const overLong = (leads & ~inline.always(lanesAtLeast(bytes, 0xc2))) | (matches(address, 0xe0) & ~nextIsHigh);
    if (((overLong | (matches(address, 0xed) & nextIsHigh)) & leads) !== 0) return false;
    promised >>= 16;
  }
  return promised === 0;
}

function isValidOneByOne(start: usize, length: usize): bool {
  const end = start + length;
  let position = start;
  while (position < end) {
    const word = load<u32>(position);
    const lead = word & 0xff;
    if (lead < 0x80) {
      position += ctz(i8x16.bitmask(v128.load(position)) | 0x10000);
      continue;
    }
    const size = characterBytes(lead);
    if (lead < 0xc2 || lead > 0xf4 || position + size > end) return false;
    const continuations = (0xc0c0c0c0 as u32) >> (32 - ((size as u32) << 3) + 8);
    if (((word >> 8) & continuations) !== (0x80808080 & continuations)) return false;
    if (size > 2) {
      const point = codePointAt(position);
      if (size === 3 ? point < 0x800 || isSurrogate(point) : point - 0x10000 > 0xfffff) return false;
    }
    position += size;
  }
  return true;
}

export function countUnits(start: usize, length: usize): u32 {
  let units: u32 = 0;
  for (let offset: usize = 0; offset < length; offset += 16) {
    const bytes = v128.load(start + offset);
    const lanes = laneMask(length - offset);
    // Every byte that is not a continuation starts a unit, and a four-byte lead starts two.
    units += popcnt(i8x16.bitmask(i8x16.gt_s(bytes, i8x16.splat(-65))) & lanes);
    units += popcnt(i8x16.bitmask(i8x16.ge_u(bytes, i8x16.splat(-16))) & lanes);
  }
  return units;
}

function firstUnit(point: u32): u32 {
  return point > 0xffff ? highSurrogate(point) : point;
}

/** The next two UTF-16 units as one number, zero-filled at the end of the text. */
function leadingUnits(position: usize, end: usize): u32 {
  const point = codePointAt(position);
  if (point > 0xffff) return (highSurrogate(point) << 16) | lowSurrogate(point);
  const next = position + characterBytes(load<u8>(position));
  return (point << 16) | (next < end ? firstUnit(codePointAt(next)) : 0);
}

/** Orders by UTF-16 unit, as Flink and JavaScript do, which byte order does not quite give. */
export function compareText(left: usize, leftLength: usize, right: usize, rightLength: usize): i32 {
  const shared = min(leftLength, rightLength);
  let offset = firstDifference(left, right, shared);
  if (offset >= shared) return (leftLength - rightLength) as i32;
  while ((load<u8>(left + offset) & 0xc0) === 0x80) offset--;
  const before = leadingUnits(left + offset, left + leftLength) < leadingUnits(right + offset, right + rightLength);
  return before ? -1 : 1;
}

function writeUtf16(target: usize, start: usize, length: usize): bool {
  const end = start + length;
  let lone = false;
  while (start < end) {
    const bytes = v128.load(start);
    const ascii = min<usize>(ctz(i8x16.bitmask(bytes) | 0x10000), end - start);
    if (ascii > 0) {
      v128.store(target, i16x8.extend_low_i8x16_u(bytes));
      v128.store(target, i16x8.extend_high_i8x16_u(bytes), 16);
      start += ascii;
      target += ascii << 1;
      continue;
    }
    const point = codePointAt(start);
    start += characterBytes(load<u8>(start));
    if (point > 0xffff) {
      store<u32>(target, highSurrogate(point) | (lowSurrogate(point) << 16));
      target += 4;
    } else {
      if (isSurrogate(point)) lone = true;
      store<u16>(target, point);
      target += 2;
    }
  }
  return lone;
}

/**
 * Joins the strings of rows `from` to `to`, so that one decoder call makes them all, and says in
 * which form. `ends` receives where each row ends, in characters. A null, or a string longer than
 * `longest` bytes, adds nothing. `target` needs twice the joined bytes, and slack.
 */
export function joinText(field: Field, from: i32, to: i32, longest: usize, target: usize, ends: usize): i32 {
  let total: usize = 0;
  for (let row = from; row < to; row++) {
    const cell = field.values + (row << 3);
    if (!isNull(field, row) && viewLength(cell) <= longest) {
      copyWithSlack(target + total, viewStart(cell), viewLength(cell));
      total += viewLength(cell);
    }
    store<u32>(ends + (row << 2), total);
  }
  if (isAscii(target, total)) return TEXT_ASCII;

  let form = TEXT_UTF16;
  total = 0;
  for (let row = from; row < to; row++) {
    const cell = field.values + (row << 3);
    if (!isNull(field, row) && viewLength(cell) <= longest) {
      if (writeUtf16(target + (total << 1), viewStart(cell), viewLength(cell))) form = TEXT_LONE_SURROGATES;
      total += countUnits(viewStart(cell), viewLength(cell));
    }
    store<u32>(ends + (row << 2), total);
  }
  return form;
}
