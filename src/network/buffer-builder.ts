import { MillraceError } from '../base/errors.js';
import { checkWholeNumber } from '../base/options.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import { Slot } from './buffer-table.js';
import type { NetworkBuffer } from './network-buffer.js';

/** Bytes of a buffer, which stay valid until this slice's reference to it is recycled. */
export class BufferSlice {
  readonly #buffer: NetworkBuffer;
  readonly #offset: number;
  #isRecycled = false;
  readonly length: number;

  /** @internal */
  constructor(buffer: NetworkBuffer, offset: number, length: number) {
    this.#buffer = buffer.retain();
    this.#offset = offset;
    this.length = length;
  }

  /** A view, not a copy. */
  get bytes(): Uint8Array {
    if (this.#isRecycled) throw new MillraceError('This BufferSlice has been recycled. Copy its bytes first.');
    return this.#buffer.memory.range(this.#buffer.address + this.#offset, this.length);
  }

  /** Recycling again does nothing. */
  recycle(): void {
    if (!this.#isRecycled) this.#buffer.recycle();
    this.#isRecycled = true;
  }
}

/** Reads what a BufferBuilder has committed, on any thread, while that may still be writing. */
export class BufferConsumer {
  readonly #buffer: NetworkBuffer;
  #position: number;
  #isClosed = false;

  /** Takes over one reference to the buffer. */
  constructor(buffer: NetworkBuffer, position = 0) {
    this.#buffer = buffer;
    this.#position = position;
  }

  get #committed(): number {
    if (this.#isClosed) throw new MillraceError('This BufferConsumer has been closed.');
    return Atomics.load(this.#buffer.words, Slot.committed);
  }

  get position(): number {
    return this.#position;
  }

  /** Committed, and not yet read. */
  get readableBytes(): number {
    const committed = this.#committed;
    return (committed < 0 ? ~committed : committed) - this.#position;
  }

  /** The builder has finished, and everything has been read. */
  get isFinished(): boolean {
    return this.#committed === ~this.#position;
  }

  /** The buffer has gone back to its pool. */
  get isRecycled(): boolean {
    return this.#buffer.isRecycled;
  }

  /** Everything that can be read now, or the first `limit` bytes of it. */
  build(limit = SEGMENT_BYTES): BufferSlice {
    const slice = new BufferSlice(this.#buffer, this.#position, Math.min(limit, this.readableBytes));
    this.#position += slice.length;
    return slice;
  }

  /** Another reader of the same bytes, with a position and a reference of its own. */
  copy(position = this.#position): BufferConsumer {
    checkWholeNumber('The position of a copy', position, 0, this.#position + this.readableBytes);
    return new BufferConsumer(this.#buffer.retain(), position);
  }

  /** Drops its reference. Closing again does nothing. */
  close(): void {
    if (!this.#isClosed) this.#buffer.recycle();
    this.#isClosed = true;
  }
}

/** Fills one buffer. Only one thread may write, and readers see nothing until it is committed. */
export class BufferBuilder {
  readonly buffer: NetworkBuffer;
  #capacity = SEGMENT_BYTES;
  #length = 0;
  #isFinished = false;
  #isClosed = false;

  /** Takes over one reference to the buffer. */
  constructor(buffer: NetworkBuffer) {
    this.buffer = buffer;
    Atomics.store(buffer.words, Slot.committed, 0);
  }

  get length(): number {
    return this.#length;
  }

  get writableBytes(): number {
    return this.#capacity - this.#length;
  }

  get isFull(): boolean {
    return this.#length === this.#capacity;
  }

  get isFinished(): boolean {
    return this.#isFinished;
  }

  /** Makes the buffer count as full sooner, though not before what it holds. */
  trim(capacity: number): void {
    this.#capacity = Math.max(this.#length, Math.min(SEGMENT_BYTES, capacity));
  }

  /** Returns how many of the bytes fitted. */
  append(bytes: Uint8Array): number {
    if (this.#isFinished) throw new MillraceError('This BufferBuilder has been finished. Request another buffer.');
    const count = Math.min(bytes.length, this.writableBytes);
    const { memory, address } = this.buffer;
    if (bytes.buffer === memory.bytes.buffer) memory.kernels.copyBytes(address + this.#length, bytes.byteOffset, count);
    else memory.bytes.set(bytes.subarray(0, count), address + this.#length);
    this.#length += count;
    return count;
  }

  /** Shows readers what has been appended. Returns false if they had all of it. */
  commit(): boolean {
    return !this.#isFinished && Atomics.exchange(this.buffer.words, Slot.committed, this.#length) !== this.#length;
  }

  /** Commits, and tells readers that no more will come. One store says both, so they cannot see one without the other. */
  finish(): void {
    if (!this.#isFinished) Atomics.store(this.buffer.words, Slot.committed, ~this.#length);
    this.#isFinished = true;
  }

  createConsumer(): BufferConsumer {
    return new BufferConsumer(this.buffer.retain());
  }

  /** Finishes, and drops its reference. Closing again does nothing. */
  close(): void {
    this.finish();
    if (!this.#isClosed) this.buffer.recycle();
    this.#isClosed = true;
  }
}
