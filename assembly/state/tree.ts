// B+trees of byte keys and values. A tree is named by its root, which never moves. A page is freed
// when its last entry goes and is not merged before that, which suits keys that leave in order.
import { compareBytes, copyBytes, firstDifference, storeInt32BigEndian } from '../bytes';
import { CELL_HEADER_BYTES, CHAINED, MAX_STATE_KEY_BYTES, STATE_PAGE_BYTES } from '../codes';
import { Cursor } from '../field';
import { readChain, writeChain } from './long-values';
import {
  cellBytes,
  cellOf,
  clearNode,
  hasRoom,
  insertCell,
  isChained,
  keyBytesOf,
  keyOf,
  Node,
  placeCell,
  removeCells,
  search,
  startCell,
  valueStart,
} from './node';
import { allocatePage, CHANGE, freePage, PageStore, pageAt, READ } from './page-cache';

const LONGEST_INLINE_BYTES: usize = MAX_STATE_KEY_BYTES + 8;

@unmanaged
class Tree {
  root: u32;
  /** Where in each key its key group is, as a SMALLINT; negative if all entries count as group 0. */
  groupOffset: i32;
  /** A bit for each key group, or 0. Changes set them, and a frozen view reads only the groups that have one. */
  marks: usize;
  /** The leaf and the cell that were found last, since a write often follows a read. The page is 0 once cells have moved. */
  lastPage: u32;
  lastIndex: i32;
}

function groupOf(tree: Tree, key: usize): u32 {
  return tree.groupOffset < 0 ? 0 : (bswap<u16>(load<u16>(key + tree.groupOffset)) as u32) & 0x7fff;
}

function mark(tree: Tree, key: usize): void {
  if (tree.marks === 0) return;
  const group = groupOf(tree, key);
  store<u8>(tree.marks + (group >> 3), (load<u8>(tree.marks + (group >> 3)) as u32) | ((1 as u32) << (group & 7)));
}

function isMarked(tree: Tree, key: usize): bool {
  const group = groupOf(tree, key);
  return (((load<u8>(tree.marks + (group >> 3)) as u32) >> (group & 7)) & 1) !== 0;
}

function nodeAt(pages: PageStore, page: u32, access: i32): Node {
  return changetype<Node>(pageAt(pages, page, access));
}

function pageOnPath(pages: PageStore, level: i32): u32 {
  return load<u32>(pages.path + (level << 3));
}

function indexOnPath(pages: PageStore, level: i32): i32 {
  return load<i32>(pages.path + (level << 3), 4);
}

function valueBytesOf(cell: usize): usize {
  return isChained(cell) ? load<u32>(valueStart(cell)) : load<u16>(cell, 2);
}

export function createTree(pages: PageStore): u32 {
  const root = allocatePage(pages);
  clearNode(nodeAt(pages, root, CHANGE), true);
  return root;
}

/** Returns the leaf in which the key belongs, and notes the way there. A node's first key counts as the lowest possible. */
function descend(pages: PageStore, page: u32, key: usize, keyBytes: usize): Node {
  let level = 0;
  let node = nodeAt(pages, page, READ);
  for (; !node.isLeaf; level++) {
    const index = search(node, 1, key, keyBytes, 1) - 1;
    store<u64>(pages.path + (level << 3), (page as u64) | ((index as u64) << 32));
    page = load<u32>(valueStart(cellOf(node, index)));
    node = nodeAt(pages, page, READ);
  }
  store<u32>(pages.path + (level << 3), page);
  pages.depth = level;
  return node;
}

function makeChildCell(cell: usize, key: usize, keyBytes: usize, child: u32): void {
  startCell(cell, key, keyBytes, 4);
  store<u32>(valueStart(cell), child);
}

/** Shares the cells of the spare page, with the new cell at `index`, between two nodes. */
function split(pages: PageStore, index: i32, left: Node, right: Node): void {
  const old = changetype<Node>(pages.spare);
  const count: i32 = old.count;
  const total = (old.liveBytes as usize) + cellBytes(pages.cell) + ((count + 1) << 1);
  // Keys that come in rising order would otherwise leave every page half empty.
  const leftBytes = index === count ? total - (total >> 3) : total >> 1;
  clearNode(left, old.isLeaf !== 0);
  clearNode(right, old.isLeaf !== 0);
  for (let own = 0; own <= count; own++) {
    const target = own < count && (left.liveBytes as usize) + ((left.count as usize) << 1) < leftBytes ? left : right;
    placeCell(target, target.count, own === index ? pages.cell : cellOf(old, own < index ? own : own - 1));
  }
}

/** Puts the new cell in the leaf of the last descent, splitting nodes upwards as far as it takes. */
function insert(pages: PageStore, index: i32): void {
  for (let level = pages.depth; level >= 0; level--) {
    const node = nodeAt(pages, pageOnPath(pages, level), CHANGE);
    if (hasRoom(node, pages.cell)) {
      insertCell(node, index, pages.cell, pages.spare);
      return;
    }
    copyBytes(pages.spare, changetype<usize>(node), STATE_PAGE_BYTES);
    const leftPage = level === 0 ? allocatePage(pages) : pageOnPath(pages, level);
    const rightPage = allocatePage(pages);
    const right = nodeAt(pages, rightPage, CHANGE);
    split(pages, index, nodeAt(pages, leftPage, CHANGE), right);
    if (level === 0) {
      clearNode(node, false);
      makeChildCell(pages.cell, 0, 0, leftPage);
      placeCell(node, 0, pages.cell);
    }
    makeChildCell(pages.cell, keyOf(cellOf(right, 0)), keyBytesOf(cellOf(right, 0)), rightPage);
    if (level === 0) placeCell(node, 1, pages.cell);
    else index = indexOnPath(pages, level - 1) + 1;
  }
}

function hasKey(cell: usize, key: usize, keyBytes: usize): bool {
  return keyBytesOf(cell) === keyBytes && inline.always(firstDifference(keyOf(cell), key, keyBytes)) >= keyBytes;
}

/** The cell of this very key, valid until the store is used again, or 0. */
export function findCell(pages: PageStore, tree: Tree, key: usize, keyBytes: usize): usize {
  const leaf = descend(pages, tree.root, key, keyBytes);
  const index = search(leaf, 0, key, keyBytes, 0);
  const isFound = index < (leaf.count as i32) && hasKey(cellOf(leaf, index), key, keyBytes);
  tree.lastPage = isFound ? pageOnPath(pages, pages.depth) : 0;
  tree.lastIndex = index;
  return isFound ? cellOf(leaf, index) : 0;
}

/** Only if the last cell that was found is of this key, and its value is as long as this one. */
function overwriteLast(
  pages: PageStore,
  tree: Tree,
  key: usize,
  keyBytes: usize,
  value: usize,
  valueBytes: usize,
): bool {
  if (tree.lastPage === 0) return false;
  const cell = cellOf(nodeAt(pages, tree.lastPage, READ), tree.lastIndex);
  if (isChained(cell) || valueBytesOf(cell) !== valueBytes || !hasKey(cell, key, keyBytes)) return false;
  pageAt(pages, tree.lastPage, CHANGE);
  copyBytes(valueStart(cell), value, valueBytes);
  return true;
}

/** Returns whether the key is new; if not, and it `keepsOld`, nothing changes. It is no longer than MAX_STATE_KEY_BYTES. */
export function putEntry(
  pages: PageStore,
  tree: Tree,
  key: usize,
  keyBytes: usize,
  value: usize,
  valueBytes: usize,
  keepsOld: bool,
): bool {
  mark(tree, key);
  if (!keepsOld && overwriteLast(pages, tree, key, keyBytes, value, valueBytes)) return false;
  const isNew = findCell(pages, tree, key, keyBytes) === 0;
  const index = tree.lastIndex;
  if (!isNew) {
    if (keepsOld || overwriteLast(pages, tree, key, keyBytes, value, valueBytes)) return false;
    const leaf = nodeAt(pages, tree.lastPage, CHANGE);
    const old = cellOf(leaf, index);
    tree.lastPage = 0;
    removeCells(leaf, index, index + 1);
    if (isChained(old)) readChain(pages, load<u32>(valueStart(old), 4), 0, 0, true);
  }
  if (keyBytes + valueBytes <= LONGEST_INLINE_BYTES) {
    startCell(pages.cell, key, keyBytes, valueBytes as u32);
    copyBytes(valueStart(pages.cell), value, valueBytes);
  } else {
    startCell(pages.cell, key, keyBytes, CHAINED | 8);
    store<u32>(valueStart(pages.cell), valueBytes);
    store<u32>(valueStart(pages.cell), writeChain(pages, value, valueBytes), 4);
  }
  insert(pages, index);
  return isNew;
}

function setResume(pages: PageStore, key: usize, keyBytes: usize, isPast: bool): void {
  copyBytes(pages.resume, key, keyBytes);
  store<u8>(pages.resume + keyBytes, 0);
  pages.resumeLength = keyBytes + (isPast as usize);
}

function isWithin(key: usize, keyBytes: usize, upper: usize, upperBytes: usize): bool {
  return compareBytes(key, min(keyBytes, upperBytes), upper, upperBytes) <= 0;
}

/** Resumes where the leaf after that of the last descent starts. False if there is none. */
function resumeAtNextLeaf(pages: PageStore): bool {
  for (let level = pages.depth - 1; level >= 0; level--) {
    const node = nodeAt(pages, pageOnPath(pages, level), READ);
    const index = indexOnPath(pages, level) + 1;
    if (index === (node.count as i32)) continue;
    setResume(pages, keyOf(cellOf(node, index)), keyBytesOf(cellOf(node, index)), false);
    return true;
  }
  return false;
}

function removeFromLeaf(pages: PageStore, from: i32, to: i32): void {
  for (let level = pages.depth; level >= 0; level--) {
    const node = nodeAt(pages, pageOnPath(pages, level), CHANGE);
    removeCells(node, from, to);
    if (node.count > 0) return;
    if (level === 0) {
      clearNode(node, true);
      return;
    }
    freePage(pages, pageOnPath(pages, level));
    from = indexOnPath(pages, level - 1);
    to = from + 1;
  }
}

/** Writes an entry as a keyed frame, unless `output` is 0. False if there is no room. The cell's page may leave the cache. */
function take(pages: PageStore, tree: Tree, cell: usize, output: Cursor, removes: bool): bool {
  if (pages.isViewing && !isMarked(tree, keyOf(cell))) return true;
  const keyBytes = keyBytesOf(cell);
  const valueBytes = valueBytesOf(cell);
  let target: usize = 0;
  if (changetype<usize>(output) !== 0) {
    const frame = output.position;
    const size: usize = keyBytes + valueBytes + 8;
    if (size > output.limit - frame) {
      pages.neededBytes = size;
      return false;
    }
    storeInt32BigEndian(frame, (size - 4) as u32);
    storeInt32BigEndian(frame + 4, keyBytes as u32);
    copyBytes(frame + 8, keyOf(cell), isChained(cell) ? keyBytes : cellBytes(cell) - CELL_HEADER_BYTES);
    target = frame + 8 + keyBytes;
    output.position = frame + size;
  }
  if (removes) mark(tree, keyOf(cell));
  if (isChained(cell) && (removes || target !== 0))
    readChain(pages, load<u32>(valueStart(cell), 4), valueBytes, target, removes);
  return true;
}

/**
 * Reads in order, and removes if asked to, up to `limit` entries: from the key `lower` to the last
 * that starts with `upper` or with something below it. Returns how many.
 */
export function readEntries(
  pages: PageStore,
  tree: Tree,
  lower: usize,
  lowerBytes: usize,
  upper: usize,
  upperBytes: usize,
  limit: i32,
  output: Cursor,
  removes: bool,
): i32 {
  setResume(pages, lower, lowerBytes, false);
  pages.neededBytes = 0;
  if (removes) tree.lastPage = 0;
  let count = 0;
  for (let hasMore = true; hasMore; ) {
    let leaf = descend(pages, tree.root, pages.resume, pages.resumeLength);
    const first = search(leaf, 0, pages.resume, pages.resumeLength, 0);
    let index = first;
    for (; index < (leaf.count as i32) && count < limit; index++, count++) {
      const cell = cellOf(leaf, index);
      const mayEvict = isChained(cell);
      if (!isWithin(keyOf(cell), keyBytesOf(cell), upper, upperBytes) || !take(pages, tree, cell, output, removes))
        break;
      if (mayEvict) leaf = nodeAt(pages, pageOnPath(pages, pages.depth), READ);
    }
    if (index > first) setResume(pages, keyOf(cellOf(leaf, index - 1)), keyBytesOf(cellOf(leaf, index - 1)), true);
    hasMore =
      index === (leaf.count as i32) &&
      count < limit &&
      resumeAtNextLeaf(pages) &&
      isWithin(pages.resume, pages.resumeLength, upper, upperBytes);
    if (removes && index > first) removeFromLeaf(pages, first, index);
  }
  return count;
}
