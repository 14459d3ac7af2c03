// Loads may read up to 64 bytes past a range: the linear memory ends in a page that nobody owns.

/**
 * Copies exactly `length` bytes; the ranges may overlap. `memory.copy` is not used because on
 * shared memory it falls to a byte loop whenever source and target are differently aligned.
 */
export function copyBytes(target: usize, source: usize, length: usize): void {
  if (length < 16) {
    copyShort(target, source, length);
  } else if (target - source >= length) {
    copyForward(target, source, length);
  } else {
    const head = v128.load(source);
    for (let end = length; end > 16; end -= 16) {
      v128.store(target + end - 16, v128.load(source + end - 16));
    }
    v128.store(target, head);
  }
}

/** Two loads that meet or overlap in the middle cover any length up to twice their size. */
function copyShort(target: usize, source: usize, length: usize): void {
  if (length >= 8) {
    const tail = load<u64>(source + length - 8);
    store<u64>(target, load<u64>(source));
    store<u64>(target + length - 8, tail);
  } else if (length >= 4) {
    const tail = load<u32>(source + length - 4);
    store<u32>(target, load<u32>(source));
    store<u32>(target + length - 4, tail);
  } else if (length > 0) {
    const middle = load<u8>(source + (length >> 1));
    const tail = load<u8>(source + length - 1);
    store<u8>(target, load<u8>(source));
    store<u8>(target + (length >> 1), middle);
    store<u8>(target + length - 1, tail);
  }
}

/** The unaligned ends are stored last, so that the stores between them never split a cache line. */
function copyForward(target: usize, source: usize, length: usize): void {
  const head = v128.load(source);
  const last = length - 16;
  const tail = v128.load(source + last);
  let offset: usize = 16 - (target & 15);
  for (; offset + 64 <= last; offset += 64) {
    const from = source + offset;
    const to = target + offset;
    const first = v128.load(from);
    const second = v128.load(from, 16);
    const third = v128.load(from, 32);
    const fourth = v128.load(from, 48);
    v128.store(to, first);
    v128.store(to, second, 16);
    v128.store(to, third, 32);
    v128.store(to, fourth, 48);
  }
  for (; offset < last; offset += 16) v128.store(target + offset, v128.load(source + offset));
  v128.store(target, head);
  v128.store(target + last, tail);
}

/** Copies whole vectors, so it may write up to 16 bytes more than asked. */
export function copyWithSlack(target: usize, source: usize, length: usize): void {
  let offset: usize = 0;
  do {
    v128.store(target + offset, v128.load(source + offset));
    offset += 16;
  } while (offset < length);
}

/** The offset of the first byte that differs, or at least `length` if none does. */
export function firstDifference(left: usize, right: usize, length: usize): usize {
  let offset: usize = 0;
  do {
    const differing = i8x16.bitmask(i8x16.eq(v128.load(left + offset), v128.load(right + offset))) ^ 0xffff;
    if (differing !== 0) return offset + ctz(differing);
    offset += 16;
  } while (offset < length);
  return offset;
}

/** Unsigned byte order; a proper prefix comes first. */
export function compareBytes(left: usize, leftLength: usize, right: usize, rightLength: usize): i32 {
  const shared = min(leftLength, rightLength);
  const offset = inline.always(firstDifference(left, right, shared));
  if (offset < shared) return (load<u8>(left + offset) as i32) - (load<u8>(right + offset) as i32);
  return (leftLength - rightLength) as i32;
}

/** Exchanges exactly `length` bytes of two ranges that are the same or do not overlap. */
export function swapBytes(left: usize, right: usize, length: usize): void {
  let offset: usize = 0;
  for (; offset + 16 <= length; offset += 16) {
    const held = v128.load(left + offset);
    v128.store(left + offset, v128.load(right + offset));
    v128.store(right + offset, held);
  }
  for (; offset + 4 <= length; offset += 4) {
    const held = load<u32>(left + offset);
    store<u32>(left + offset, load<u32>(right + offset));
    store<u32>(right + offset, held);
  }
  for (; offset < length; offset++) {
    const held = load<u8>(left + offset);
    store<u8>(left + offset, load<u8>(right + offset));
    store<u8>(right + offset, held);
  }
}

/** The first `length` bytes at `address`, followed by zeros. */
export function loadPadded(address: usize, length: usize): v128 {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(address), i8x16.lt_s(lanes, i8x16.splat(min<usize>(length, 16) as i8)));
}

/** Zeros, followed by the `length` bytes before `end`, which are no more than 16. */
export function loadEndingAt(end: usize, length: usize): v128 {
  const lanes = i8x16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
  return v128.and(v128.load(end - 16), i8x16.lt_s(lanes, i8x16.splat(length as i8)));
}

/** A bit for each of the first `length` of 16 lanes. */
export function laneMask(length: usize): i32 {
  return (1 << (min<usize>(length, 16) as i32)) - 1;
}

/** Writes the low `width` bytes of `value` big-endian, and up to 7 bytes of slack. */
export function storeBigEndian(address: usize, value: u64, width: i32): void {
  store<u64>(address, reverseBytes(value << ((64 - (width << 3)) as u64)));
}

/** WebAssembly has no byte swap for integers, but a lane shuffle does it in one step. */
export function reverseBytes(value: u64): u64 {
  const order = i8x16(7, 6, 5, 4, 3, 2, 1, 0, 7, 6, 5, 4, 3, 2, 1, 0);
  return i64x2.extract_lane(i8x16.swizzle(i64x2.splat(value), order), 0);
}

export function loadInt32BigEndian(address: usize): u32 {
  return bswap<u32>(load<u32>(address));
}

export function storeInt32BigEndian(address: usize, value: u32): void {
  store<u32>(address, bswap<u32>(value));
}

export function matches(address: usize, byte: u32): i32 {
  return i8x16.bitmask(i8x16.eq(v128.load(address), i8x16.splat(byte as i8)));
}

/** A bit for each of 32 bytes that is this one. */
export function wideMatches(address: usize, byte: u32): i32 {
  return matches(address, byte) | (matches(address + 16, byte) << 16);
}

/** The first `byte` from `position` on, or `end` if there is none before it. */
export function findByte(position: usize, end: usize, byte: u32): usize {
  for (; position < end; position += 32) {
    const found = inline.always(wideMatches(position, byte));
    if (found !== 0) return min(end, position + ctz(found));
  }
  return end;
}
