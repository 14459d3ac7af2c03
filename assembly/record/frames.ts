// A frame is Flink's network framing: a 4-byte length, then the payload. The payload is a Row, or
// in a keyed frame a Tuple2 of the normalized key as a byte[] and a Row of the remaining fields.
import { compareBytes, loadInt32BigEndian, storeInt32BigEndian } from '../bytes';
import { Cursor, FieldTable } from '../field';
import { readKey, writeKey } from './key';
import { readRow, writeRow } from './row';

export function frameBytes(frame: usize): usize {
  return 4 + loadInt32BigEndian(frame);
}

export function keyStart(frame: usize): usize {
  return frame + 8;
}

export function keyLength(frame: usize): usize {
  return loadInt32BigEndian(frame + 4);
}

/**
 * Writes a frame for each of the rows `from` to `to`, or for those entries of `selection` if it is
 * not 0. `keys` is 0 for plain frames. Returns where it stopped, which is early if `output` is full.
 */
export function writeFrames(keys: usize, rest: FieldTable, selection: usize, from: i32, to: i32, output: Cursor): i32 {
  let frame = output.position;
  const limit = output.limit;
  let index = from;
  for (; index < to && limit - frame >= 8; index++) {
    const row = selection === 0 ? index : load<i32>(selection + (index << 2));
    let position = frame + 4;
    if (keys !== 0) {
      position = inline.always(writeKey(changetype<FieldTable>(keys), row, keyStart(frame), limit));
      if (position === 0) break;
      storeInt32BigEndian(frame + 4, (position - keyStart(frame)) as u32);
    }
    position = inline.always(writeRow(rest, row, position, limit));
    if (position === 0) break;
    storeInt32BigEndian(frame, (position - frame - 4) as u32);
    frame = position;
  }
  output.position = frame;
  return index;
}

/**
 * Decodes up to `capacity` frames into rows from 0 on, and returns how many. It stops early at a
 * frame that `input` holds only part of, or that the arena has no room for.
 */
export function readFrames(keys: usize, rest: FieldTable, input: Cursor, capacity: i32, arena: Cursor): i32 {
  let frame = input.position;
  const limit = input.limit;
  const fieldCount = rest.count;
  let row = 0;
  for (; row < capacity && limit - frame >= 4; row++) {
    const size = frameBytes(frame);
    if (size > limit - frame) break;
    let position = frame + 4;
    if (keys !== 0) position = inline.always(readKey(changetype<FieldTable>(keys), row, keyStart(frame), arena));
    if (position === 0 || inline.always(readRow(rest, fieldCount, row, position, arena)) === 0) break;
    frame += size;
  }
  input.position = frame;
  return row;
}

/**
 * The bytes taken by the leading whole frames of a range. If `bound` is not 0, only frames whose
 * key is below it count.
 */
export function measureFrames(start: usize, length: usize, bound: usize, boundLength: usize): usize {
  let offset: usize = 0;
  while (length - offset >= 4) {
    const frame = start + offset;
    const size = frameBytes(frame);
    if (size > length - offset) break;
    if (bound !== 0 && compareBytes(keyStart(frame), keyLength(frame), bound, boundLength) >= 0) break;
    offset += size;
  }
  return offset;
}

/**
 * Sets a byte of `marks` for each of `count` keyed frames whose key, less its last `ignored` bytes,
 * differs from the one before. `previous` is the frame before the first, or 0. Returns the last.
 */
export function markGroupStarts(frame: usize, count: i32, ignored: usize, previous: usize, marks: usize): usize {
  for (let row = 0; row < count; row++) {
    const starts =
      previous === 0 ||
      compareBytes(keyStart(frame), keyLength(frame) - ignored, keyStart(previous), keyLength(previous) - ignored) !==
        0;
    store<u8>(marks + row, starts);
    previous = frame;
    frame += frameBytes(frame);
  }
  return previous;
}
