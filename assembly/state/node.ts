// One page of a tree: a header, the offsets of its cells in key order, and the cells from its end down.
// A cell is the lengths of its key and value, then both. Above the leaves, the value is a child's page.
import { compareBytes, copyBytes } from '../bytes';
import { CELL_HEADER_BYTES, CHAINED, STATE_PAGE_BYTES } from '../codes';

@unmanaged
export class Node {
  isLeaf: u16;
  count: u16;
  dataStart: u16;
  /** Less than the data's extent once cells have been removed. */
  liveBytes: u16;
}

const NODE_HEADER_BYTES: usize = 8;

function slotOf(node: Node, index: i32): usize {
  return changetype<usize>(node) + NODE_HEADER_BYTES + (index << 1);
}

export function cellOf(node: Node, index: i32): usize {
  return changetype<usize>(node) + load<u16>(slotOf(node, index));
}

export function keyOf(cell: usize): usize {
  return cell + CELL_HEADER_BYTES;
}

export function keyBytesOf(cell: usize): usize {
  return load<u16>(cell);
}

export function valueStart(cell: usize): usize {
  return keyOf(cell) + keyBytesOf(cell);
}

export function isChained(cell: usize): bool {
  return (load<u16>(cell, 2) & CHAINED) !== 0;
}

export function cellBytes(cell: usize): usize {
  return CELL_HEADER_BYTES + keyBytesOf(cell) + (load<u16>(cell, 2) & ~CHAINED);
}

/** Leaves the value to be filled in. */
export function startCell(cell: usize, key: usize, keyBytes: usize, valueWord: u32): void {
  copyBytes(keyOf(cell), key, keyBytes);
  store<u32>(cell, (keyBytes as u32) | (valueWord << 16));
}

export function clearNode(node: Node, isLeaf: bool): void {
  node.isLeaf = isLeaf;
  node.count = 0;
  node.dataStart = STATE_PAGE_BYTES as u16;
  node.liveBytes = 0;
}

/** The first cell from `low` on whose key compares with `key` as at least `least`: 0 for not below, 1 for above. */
export function search(node: Node, low: i32, key: usize, keyBytes: usize, least: i32): i32 {
  let high: i32 = node.count;
  while (low < high) {
    const middle = (low + high) >> 1;
    const cell = cellOf(node, middle);
    if (inline.always(compareBytes(keyOf(cell), keyBytesOf(cell), key, keyBytes)) < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function hasRoom(node: Node, cell: usize): bool {
  return (
    NODE_HEADER_BYTES + ((node.count as usize) << 1) + 2 + node.liveBytes + cellBytes(cell) <=
    (STATE_PAGE_BYTES as usize)
  );
}

/** Only where the gap in the middle has room. */
export function placeCell(node: Node, index: i32, cell: usize): void {
  const size = cellBytes(cell);
  node.dataStart -= size as u16;
  node.liveBytes += size as u16;
  copyBytes(changetype<usize>(node) + node.dataStart, cell, size);
  copyBytes(slotOf(node, index + 1), slotOf(node, index), ((node.count as i32) - index) << 1);
  store<u16>(slotOf(node, index), node.dataStart);
  node.count += 1;
}

/** Only if `hasRoom`. */
export function insertCell(node: Node, index: i32, cell: usize, spare: usize): void {
  if (slotOf(node, node.count + 1) + cellBytes(cell) > changetype<usize>(node) + node.dataStart) {
    copyBytes(spare, changetype<usize>(node), STATE_PAGE_BYTES);
    const old = changetype<Node>(spare);
    clearNode(node, old.isLeaf !== 0);
    for (let own = 0; own < (old.count as i32); own++) placeCell(node, own, cellOf(old, own));
  }
  placeCell(node, index, cell);
}

export function removeCells(node: Node, from: i32, to: i32): void {
  for (let index = from; index < to; index++) node.liveBytes -= cellBytes(cellOf(node, index)) as u16;
  copyBytes(slotOf(node, from), slotOf(node, to), ((node.count as i32) - to) << 1);
  node.count -= (to - from) as u16;
}
