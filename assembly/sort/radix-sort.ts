// Most-significant-byte radix sort, in place. Its time is bounded by the bytes that tell keys
// apart, so no input order, run of equal keys or shared prefix makes it quadratic.
import { compareBytes, firstDifference, loadPadded, swapBytes } from '../bytes';
import { SORT_ENTRY_BYTES, SORT_PREFIX_BYTES } from '../codes';
import { keyLength, keyStart } from '../record/frames';

/** Below this, clearing and walking the buckets costs more than inserting. */
const SMALL_COUNT: usize = 24;
const TIE_WINDOW: usize = 128;
const BUCKET_TABLE_BYTES: usize = 1024;
/** A `depth` for records whose whole key is in the record. */
export const KEY_IN_PLACE = -1;

export function frameOf(entry: usize): usize {
  return load<u32>(entry, SORT_PREFIX_BYTES);
}

/** Compares the whole keys behind two index entries, which agree on their first `depth` bytes. */
export function compareWholeKeys(left: usize, right: usize, depth: usize): i32 {
  const leftFrame = frameOf(left);
  const rightFrame = frameOf(right);
  const leftLength = keyLength(leftFrame);
  const rightLength = keyLength(rightFrame);
  depth = min(depth, min(leftLength, rightLength));
  return compareBytes(
    keyStart(leftFrame) + depth,
    leftLength - depth,
    keyStart(rightFrame) + depth,
    rightLength - depth,
  );
}

/** Sets an index entry to the key bytes of `frame` from `depth` on, and the frame's address. */
export function storeEntry(entry: usize, frame: usize, depth: usize): void {
  const prefix = loadPadded(keyStart(frame) + depth, keyLength(frame) - depth);
  v128.store(entry, i32x4.replace_lane(prefix, 3, frame as i32));
}

function swapRecords(left: usize, right: usize, stride: usize): void {
  if (stride === 16) {
    const held = v128.load(left);
    v128.store(left, v128.load(right));
    v128.store(right, held);
  } else {
    swapBytes(left, right, stride);
  }
}

function insertionSort(start: usize, end: usize, stride: usize, keyBytes: usize, depth: i32): void {
  for (let next = start + stride; next < end; next += stride) {
    for (let right = next; right > start; right -= stride) {
      const left = right - stride;
      const offset = inline.always(firstDifference(left, right, keyBytes));
      if (offset < keyBytes) {
        if (load<u8>(left + offset) < load<u8>(right + offset)) break;
      } else if (depth === KEY_IN_PLACE || compareWholeKeys(left, right, depth) <= 0) {
        break;
      }
      inline.always(swapRecords(left, right, stride));
    }
  }
}

/** How many leading key bytes all records share. */
function sharedBytes(start: usize, end: usize, stride: usize, keyBytes: usize, atLeast: usize): usize {
  let shared = keyBytes;
  for (let record = start + stride; record < end && shared > atLeast; record += stride) {
    shared = min(shared, inline.always(firstDifference(start, record, shared)));
  }
  return shared;
}

/**
 * Refills entries whose prefixes all tie with the first key bytes on which they differ, and
 * returns the new depth, or KEY_IN_PLACE if their keys are equal.
 */
function loadDeeperPrefixes(start: usize, end: usize, depth: usize): i32 {
  const first = frameOf(start);
  // No key is a prefix of another, so keys that agree up to the end of one are equal.
  if (keyLength(first) <= depth) return KEY_IN_PLACE;
  let shared = keyLength(first) - depth;
  for (let entry = start + SORT_ENTRY_BYTES; entry < end && shared > 0; entry += SORT_ENTRY_BYTES) {
    shared = min(shared, firstDifference(keyStart(first) + depth, keyStart(frameOf(entry)) + depth, shared));
  }
  depth += shared;
  if (depth === keyLength(first)) return KEY_IN_PLACE;
  for (let entry = start; entry < end; entry += SORT_ENTRY_BYTES) storeEntry(entry, frameOf(entry), depth);
  return depth as i32;
}

/**
 * Moves each record to the bucket of its byte. Every swap settles one record, and does not wait
 * for the record that it displaces, so the cache misses of several swaps overlap.
 */
function distribute(stride: usize, byte: usize, lowest: usize, highest: usize, heads: usize, ends: usize): void {
  for (let unsettled = true; unsettled; ) {
    unsettled = false;
    for (let bucket = lowest; bucket < highest; bucket += 4) {
      const end = load<u32>(ends + bucket) as usize;
      for (let record = load<u32>(heads + bucket) as usize; record < end; record += stride) {
        const head = heads + ((load<u8>(record + byte) as usize) << 2);
        const target = load<u32>(head) as usize;
        store<u32>(head, target + stride);
        inline.always(swapRecords(record, target, stride));
      }
      if ((load<u32>(heads + bucket) as usize) < end) unsettled = true;
    }
  }
}

/**
 * Sorts the records from `start` to `end`, which agree on their first `byte` bytes. Unless `depth`
 * is KEY_IN_PLACE they are index entries holding their keys' bytes from that depth on, and ties
 * are settled from the whole keys. `heads` and `ends` are scratch; `ends` grows with recursion.
 */
export function radixSort(
  start: usize,
  end: usize,
  stride: usize,
  keyBytes: usize,
  byte: usize,
  depth: i32,
  heads: usize,
  ends: usize,
): void {
  while (end - start > SMALL_COUNT * stride) {
    byte = sharedBytes(start, end, stride, keyBytes, byte);
    if (byte >= keyBytes) {
      if (depth !== KEY_IN_PLACE) depth = loadDeeperPrefixes(start, end, depth + SORT_PREFIX_BYTES);
      if (depth === KEY_IN_PLACE) return;
      byte = 0;
    }

    for (let offset: usize = 0; offset < BUCKET_TABLE_BYTES; offset += 16) v128.store(ends + offset, i64x2.splat(0));
    for (let record = start; record < end; record += stride) {
      const size = ends + ((load<u8>(record + byte) as usize) << 2);
      store<u32>(size, load<u32>(size) + stride);
    }
    let lowest: usize = 0;
    while (!v128.any_true(v128.load(ends + lowest))) lowest += 16;
    let highest = lowest;
    let largestStart = start;
    let largestEnd = start;
    for (let position = start; position < end; highest += 4) {
      const size = load<u32>(ends + highest) as usize;
      if (size > largestEnd - largestStart) {
        largestStart = position;
        largestEnd = position + size;
      }
      store<u32>(heads + highest, position);
      position += size;
      store<u32>(ends + highest, position);
    }
    distribute(stride, byte, lowest, highest, heads, ends);

    // Looping on the largest bucket means that each recursion at least halves the records.
    byte++;
    for (let bucket = lowest, position = start; bucket < highest; bucket += 4) {
      const bucketEnd = load<u32>(ends + bucket) as usize;
      if (position !== largestStart && bucketEnd - position > stride) {
        radixSort(position, bucketEnd, stride, keyBytes, byte, depth, heads, ends + BUCKET_TABLE_BYTES);
      }
      position = bucketEnd;
    }
    start = largestStart;
    end = largestEnd;
  }
  insertionSort(start, end, stride, keyBytes, depth);
}

/** Sorts `count` records of `stride` bytes by their first `keyBytes` bytes. */
export function sortRecords(start: usize, count: u32, stride: usize, keyBytes: usize, scratch: usize): void {
  radixSort(start, start + count * stride, stride, keyBytes, 0, KEY_IN_PLACE, scratch, scratch + BUCKET_TABLE_BYTES);
}

function prefixesTie(left: usize, right: usize): bool {
  return inline.always(firstDifference(left, right, SORT_PREFIX_BYTES)) >= (SORT_PREFIX_BYTES as usize);
}

/** Sorts the runs of equal prefixes that start in the next few entries. Returns where they end. */
function settleTies(start: usize, end: usize, scratch: usize): usize {
  const windowEnd = start + min<usize>(end - start, TIE_WINDOW * SORT_ENTRY_BYTES);
  // Loading the tied records first lets their cache misses overlap; storing the sum keeps the loads.
  let touched: u32 = 0;
  for (let entry = start + SORT_ENTRY_BYTES; entry < windowEnd; entry += SORT_ENTRY_BYTES) {
    const before = entry - SORT_ENTRY_BYTES;
    const ties = 0 - (inline.always(prefixesTie(before, entry)) as usize);
    touched += load<u32>(frameOf(before) & ties, 4) + load<u32>(frameOf(before) & ties, 32);
    touched += load<u32>(frameOf(entry) & ties, 4) + load<u32>(frameOf(entry) & ties, 32);
  }
  store<u32>(scratch, touched);

  while (start < windowEnd) {
    let tiesEnd = start + SORT_ENTRY_BYTES;
    while (tiesEnd < end && inline.always(prefixesTie(start, tiesEnd))) tiesEnd += SORT_ENTRY_BYTES;
    if (tiesEnd - start > (SORT_ENTRY_BYTES as usize)) {
      const prefix = v128.load(start);
      const ends = scratch + BUCKET_TABLE_BYTES;
      radixSort(start, tiesEnd, SORT_ENTRY_BYTES, SORT_PREFIX_BYTES, SORT_PREFIX_BYTES, 0, scratch, ends);
      for (let entry = start; entry < tiesEnd; entry += SORT_ENTRY_BYTES) {
        v128.store(entry, i32x4.replace_lane(prefix, 3, frameOf(entry) as i32));
      }
    }
    start = tiesEnd;
  }
  return start;
}

/** Sorts index entries by prefix, then each run of equal prefixes by the whole keys. */
export function sortEntries(start: usize, count: u32, scratch: usize): void {
  sortRecords(start, count, SORT_ENTRY_BYTES, SORT_PREFIX_BYTES, scratch);
  for (const end = start + count * SORT_ENTRY_BYTES; start < end; ) start = settleTies(start, end, scratch);
}
