// A value that would crowd a page lies in a chain of its own, each page starting with the number of the next.
import { copyBytes } from '../bytes';
import { STATE_PAGE_BYTES } from '../codes';
import { allocatePage, CHANGE, freePage, PageStore, pageAt, READ } from './page-cache';

const PIECE_BYTES: usize = STATE_PAGE_BYTES - 4;

/** Returns the first page. */
export function writeChain(pages: PageStore, value: usize, length: usize): u32 {
  let next: u32 = 0;
  for (let piece = ((length - 1) / PIECE_BYTES) as i32; piece >= 0; piece--) {
    const page = allocatePage(pages);
    const address = pageAt(pages, page, CHANGE);
    const offset = (piece as usize) * PIECE_BYTES;
    store<u32>(address, next);
    copyBytes(address + 4, value + offset, min(PIECE_BYTES, length - offset));
    next = page;
  }
  return next;
}

/** Copies the value to `target` unless that is 0. */
export function readChain(pages: PageStore, page: u32, length: usize, target: usize, frees: bool): void {
  for (let offset: usize = 0; page !== 0; offset += PIECE_BYTES) {
    const address = pageAt(pages, page, READ);
    const next = load<u32>(address);
    if (target !== 0) copyBytes(target + offset, address + 4, min(PIECE_BYTES, length - offset));
    if (frees) freePage(pages, page);
    page = next;
  }
}
