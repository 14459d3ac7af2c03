// Numbered pages, as many as the disk holds, behind a set-associative cache of a fixed size.
import { CACHE_TAG_BYTES, CACHE_WAYS, STATE_PAGE_BYTES } from '../codes';
import { preservedPage, preservePage, transferPage } from '../host';

@unmanaged
export class PageStore {
  frames: usize;
  tags: usize;
  sets: u32;
  /** Room for one page, and for one cell. */
  spare: usize;
  cell: usize;
  /** For each level of the last descent, a page and the index of the child that was taken. */
  path: usize;
  /** The key from which the last read would go on. */
  resume: usize;
  resumeLength: usize;
  /** What the next entry takes, if the last read stopped for lack of room; else 0. */
  neededBytes: usize;
  pageCount: u32;
  /** Each free page starts with the number of the next. Page 0 is none. */
  firstFree: u32;
  depth: i32;
  clock: u64;
  /** Rises each time that the store is frozen. It is never 0. */
  epoch: u32;
  /** Pages up to this one are preserved before they change; 0 if the store is not frozen. */
  frozenPages: u32;
  /** Reads see the pages as they were when the store was frozen. */
  isViewing: u32;
}

@unmanaged
class Tag {
  page: u32;
  /** The epoch of its last change, or 0 if the file has it. */
  changedIn: u32;
  usedAt: u64;
}

export const READ = 0;
export const CHANGE = 1;
/** What the page holds is of no interest. */
const OVERWRITE = 2;

/** The least recently used way gives place, so an address stays valid for the next seven calls. */
export function pageAt(pages: PageStore, page: u32, access: i32): usize {
  if (pages.isViewing) {
    const copy = preservedPage(changetype<usize>(pages), page);
    if (copy !== 0) return copy;
  }
  const set = page % pages.sets;
  const tags = pages.tags + set * CACHE_WAYS * CACHE_TAG_BYTES;
  let way = 0;
  while (way < CACHE_WAYS && changetype<Tag>(tags + way * CACHE_TAG_BYTES).page !== page) way++;
  const isCached = way < CACHE_WAYS;
  if (!isCached) way = oldestWay(tags);
  const tag = changetype<Tag>(tags + way * CACHE_TAG_BYTES);
  // Ways are laid out one after another, so a small store touches only the start of its block.
  const address = pages.frames + (way * pages.sets + set) * STATE_PAGE_BYTES;
  if (!isCached) {
    if (tag.changedIn) transferPage(changetype<usize>(pages), tag.page, address, true);
    if (access !== OVERWRITE || page <= pages.frozenPages) transferPage(changetype<usize>(pages), page, address, false);
    tag.page = page;
    tag.changedIn = 0;
  }
  if (access !== READ && tag.changedIn !== pages.epoch) {
    if (page <= pages.frozenPages) preservePage(changetype<usize>(pages), page, address);
    tag.changedIn = pages.epoch;
  }
  pages.clock += 1;
  tag.usedAt = pages.clock;
  return address;
}

function oldestWay(tags: usize): i32 {
  let oldest = 0;
  for (let way = 1; way < CACHE_WAYS; way++) {
    if (changetype<Tag>(tags + way * CACHE_TAG_BYTES).usedAt < changetype<Tag>(tags + oldest * CACHE_TAG_BYTES).usedAt)
      oldest = way;
  }
  return oldest;
}

export function allocatePage(pages: PageStore): u32 {
  const page = pages.firstFree;
  if (page !== 0) {
    pages.firstFree = load<u32>(pageAt(pages, page, CHANGE));
    return page;
  }
  pages.pageCount += 1;
  pageAt(pages, pages.pageCount, OVERWRITE);
  return pages.pageCount;
}

export function freePage(pages: PageStore, page: u32): void {
  store<u32>(pageAt(pages, page, OVERWRITE), pages.firstFree);
  pages.firstFree = page;
}
