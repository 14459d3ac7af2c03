// The index of the sorter for variable records: 12 bytes of key and the address of a keyed frame.
import { compareBytes, copyWithSlack, swapBytes } from '../bytes';
import { SLACK_BYTES, SORT_ENTRY_BYTES, SORT_PREFIX_BYTES } from '../codes';
import { Cursor } from '../field';
import { frameBytes } from '../record/frames';
import { compareWholeKeys, frameOf, storeEntry } from './radix-sort';

/** Adds an entry for each of `count` frames, downwards from `top`. Returns the longest frame's size. */
export function indexFrames(frame: usize, count: i32, top: usize): usize {
  let longest: usize = 0;
  for (; count > 0; count--) {
    top -= SORT_ENTRY_BYTES;
    storeEntry(top, frame, 0);
    longest = max(longest, frameBytes(frame));
    frame += frameBytes(frame);
  }
  return longest;
}

export function reverseEntries(start: usize, count: u32): void {
  for (
    let end = start + count * SORT_ENTRY_BYTES;
    end - start > (SORT_ENTRY_BYTES as usize);
    start += SORT_ENTRY_BYTES
  ) {
    end -= SORT_ENTRY_BYTES;
    swapBytes(start, end, SORT_ENTRY_BYTES);
  }
}

export function compareEntries(left: usize, right: usize): i32 {
  const order = compareBytes(left, SORT_PREFIX_BYTES, right, SORT_PREFIX_BYTES);
  return order !== 0 ? order : compareWholeKeys(left, right, SORT_PREFIX_BYTES);
}

/** Frames touched ahead of copying them. */
const LOOKAHEAD = 32;

/** Copies the frames of entries `from` to `to` into `output`. Returns the entry it stopped at. */
export function gatherFrames(entries: usize, from: i32, to: i32, output: Cursor): i32 {
  let position = output.position;
  const limit = output.limit;
  let index = from;
  for (; index < to; index++) {
    if ((index - from) % LOOKAHEAD === 0) {
      // There is no prefetch instruction. Loads that nothing waits for miss the cache together,
      // and storing their sum keeps the compiler from dropping them.
      let touched: u32 = 0;
      for (let ahead = index, last = min(to, index + LOOKAHEAD); ahead < last; ahead++) {
        const frame = frameOf(entries + ahead * SORT_ENTRY_BYTES);
        touched += load<u32>(frame) + load<u32>(frame, 60);
      }
      if (limit - position >= 4) store<u32>(position, touched);
    }
    const frame = frameOf(entries + index * SORT_ENTRY_BYTES);
    const size = frameBytes(frame);
    if (limit - position < size + SLACK_BYTES) break;
    inline.always(copyWithSlack(position, frame, size));
    position += size;
  }
  output.position = position;
  return index;
}
