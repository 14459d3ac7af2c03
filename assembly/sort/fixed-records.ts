// Records of one length, stored as their normalized key followed by a Row of the other fields.
import { copyWithSlack, storeInt32BigEndian } from '../bytes';
import { SLACK_BYTES } from '../codes';
import { Cursor, FieldTable } from '../field';
import { writeKey } from '../record/key';
import { writeRow } from '../record/row';

/** `target` must have room for the rows, and slack. A row shortened by nulls is padded with zeros. */
export function writeFixedRecords(
  keys: FieldTable,
  rest: FieldTable,
  from: i32,
  to: i32,
  target: usize,
  stride: usize,
): void {
  const noLimit = usize.MAX_VALUE;
  for (let row = from; row < to; row++) {
    let end = writeRow(rest, row, writeKey(keys, row, target, noLimit), noLimit);
    target += stride;
    for (; end < target; end += 8) store<u64>(end, 0);
  }
}

/** Writes records `from` to `to` as keyed frames. Returns the record it stopped at. */
export function frameFixedRecords(
  records: usize,
  stride: usize,
  keyBytes: u32,
  from: i32,
  to: i32,
  output: Cursor,
): i32 {
  let position = output.position;
  let index = from;
  for (; index < to && output.limit - position >= stride + 8 + SLACK_BYTES; index++) {
    storeInt32BigEndian(position, (stride as u32) + 4);
    storeInt32BigEndian(position + 4, keyBytes);
    copyWithSlack(position + 8, records + index * stride, stride);
    position += stride + 8;
  }
  output.position = position;
  return index;
}
