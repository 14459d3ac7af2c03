// A hash join on the table of groups. A group's state lists the build rows of its key; each is a
// node in the table's block: the address of the next, then the row's frame.
import { copyBytes } from '../bytes';
import { ENTRY_HEADER_BYTES, SELECT_FOUND, SELECT_MISSING } from '../codes';
import { Cursor, Field, FieldTable, isNull, viewLength, viewStart } from '../field';
import { frameBytes } from '../record/frames';
import { readRow } from '../record/row';
import { allocateValue, HashTable, hashBytes, isGroup, nextEntry, valueBytes, WARMED_ROWS } from './hash-table';

@unmanaged
class RowList {
  head: usize;
  tail: usize;
  length: u32;
  isMatched: u32;
}

const NODE_HEADER_BYTES: usize = 4;

function listOf(group: usize): RowList {
  return changetype<RowList>(group + ENTRY_HEADER_BYTES);
}

/** Sets each row's entry of `reserves` to what its node takes. The rows' frames follow each other. */
export function reserveNodes(frame: usize, from: i32, to: i32, reserves: usize): void {
  for (let row = from; row < to; row++, frame += frameBytes(frame)) {
    store<u32>(reserves + (row << 2), valueBytes(NODE_HEADER_BYTES + frameBytes(frame)));
  }
}

/** Adds rows to their groups, or with `firstOnly` only to empty ones. Moves `frames` past them. Returns the longest list's length. */
export function linkRows(table: HashTable, groups: usize, from: i32, to: i32, frames: Cursor, firstOnly: bool): u32 {
  let longest: u32 = 0;
  let frame = frames.position;
  for (let row = from; row < to; row++, frame += frameBytes(frame)) {
    const list = listOf(load<u32>(groups + (row << 2)));
    if (firstOnly && list.length > 0) continue;
    const node = allocateValue(table, NODE_HEADER_BYTES + frameBytes(frame));
    store<u32>(node, 0);
    copyBytes(node + NODE_HEADER_BYTES, frame, frameBytes(frame));
    if (list.length === 0) list.head = node;
    else store<u32>(list.tail, node);
    list.tail = node;
    list.length += 1;
    longest = max(longest, list.length);
  }
  frames.position = frame;
  return longest;
}

/** A null key matches nothing, not even another null. */
export function dropNullKeys(field: Field, count: i32, groups: usize): void {
  for (let row = 0; row < count; row++) if (isNull(field, row)) store<u32>(groups + (row << 2), 0);
}

export function markMatched(groups: usize, count: i32): void {
  for (let row = 0; row < count; row++) {
    const group = load<u32>(groups + (row << 2));
    if (group !== 0) listOf(group).isMatched = 1;
  }
}

/** Lists the rows that have a group, those that have none, or those that have none which is marked. Returns how many. */
export function selectByGroup(groups: usize, count: i32, which: i32, selection: usize): i32 {
  let selected = 0;
  for (let row = 0; row < count; row++) {
    const group = load<u32>(groups + (row << 2));
    store<i32>(selection + (selected << 2), row);
    selected += (
      group === 0
        ? which !== SELECT_FOUND
        : which === SELECT_FOUND || (which !== SELECT_MISSING && listOf(group).isMatched === 0)
    ) as i32;
  }
  return selected;
}

/** Lists up to `capacity` groups that are not marked and whose hash, masked, is `partition`. Returns how many. */
export function listUnmatched(
  table: HashTable,
  entries: Cursor,
  partitionMask: u32,
  partition: u32,
  capacity: i32,
  groups: usize,
): i32 {
  let entry = entries.position;
  let count = 0;
  for (; count < capacity && entry < entries.limit; entry = nextEntry(table, entry)) {
    if (isGroup(entry) && (load<u32>(entry) & partitionMask) === partition && listOf(entry).isMatched === 0)
      store<u32>(groups + (count++ << 2), entry);
  }
  entries.position = entry;
  return count;
}

/** Loads the first row of each group's list, so that the cache misses of pairing overlap. */
function warmLists(table: HashTable, groups: usize, from: i32, to: i32): void {
  let touched: u32 = 0;
  for (let row = from; row < to; row++) {
    const group = load<u32>(groups + (row << 2));
    if (group !== 0) touched += load<u32>(listOf(group).head) + load<u32>(listOf(group).head, 24);
  }
  table.touched = touched;
}

/** Where pairing has got to: a row, and the next node of its list, or 0 for the first. */
@unmanaged
class Pairing {
  row: i32;
  node: usize;
}

/**
 * Pairs rows with the build rows of their groups: `selection` receives the rows, and the first fields of
 * `build` the others. Returns how many pairs; fewer than `capacity` at the end, or if the arena runs out.
 */
export function pairRows(
  table: HashTable,
  pairing: Pairing,
  groups: usize,
  count: i32,
  capacity: i32,
  selection: usize,
  build: FieldTable,
  fieldCount: i32,
  arena: Cursor,
): i32 {
  let row = pairing.row;
  let node = pairing.node;
  let pairs = 0;
  while (row < count && pairs < capacity) {
    const group = load<u32>(groups + (row << 2));
    if (node === 0 && (row & (WARMED_ROWS - 1)) === 0) warmLists(table, groups, row, min(count, row + WARMED_ROWS));
    if (node === 0 && group !== 0) node = listOf(group).head;
    if (node !== 0) {
      if (readRow(build, fieldCount, pairs, node + NODE_HEADER_BYTES + 4, arena) === 0) break;
      store<i32>(selection + (pairs++ << 2), row);
      node = load<u32>(node);
    }
    if (node === 0) row++;
  }
  pairing.row = row;
  pairing.node = node;
  return pairs;
}

/** Writes the top bits of each key's hash, which choose its partition. */
export function partitionKeys(keys: usize, from: i32, to: i32, seed: u32, shift: u32, partitions: usize): void {
  for (let row = from; row < to; row++) {
    const view = keys + (row << 3);
    store<u32>(partitions + (row << 2), hashBytes(viewStart(view), viewLength(view), seed) >> shift);
  }
}
