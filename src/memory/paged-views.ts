import { MillraceError } from '../base/errors.js';
import type { ByteRange } from './cursor.js';
import { DataInput } from './data-input.js';
import { DataOutput } from './data-output.js';
import type { LinearMemory } from './linear-memory.js';
import { type MemorySegment, SEGMENT_BYTES } from './memory-segment.js';

const entered = new WeakMap<object, { segment: MemorySegment; limit: number }>();

/** Every read and write looks at the limit first, so that is where a released segment is noticed. */
const CHECKED_LIMIT = {
  get(this: object): number {
    const current = entered.get(this);
    current?.segment.locate(0, 0);
    return current?.limit ?? 0;
  },
};

function enter(view: DataInput | DataOutput, segment: MemorySegment, length: number): void {
  view.bytes = segment.memory.bytes;
  view.view = segment.memory.view;
  view.position = segment.locate(0, length);
  const limit = view.position + length;
  entered.set(view, { segment, limit });
}

/**
 * Writes across segments; a value may straddle a border. The next segment is asked for only when
 * the one before is full, so `segments` can be a generator that allocates, flushes or reuses them.
 */
export class PagedOutputView extends DataOutput {
  readonly #segments: Iterator<MemorySegment>;
  #enteredBytes = 0;

  constructor(segments: Iterable<MemorySegment>) {
    super();
    Object.defineProperty(this, 'limit', CHECKED_LIMIT);
    this.#segments = segments[Symbol.iterator]();
  }

  /** The bytes written so far. */
  get length(): number {
    return this.#enteredBytes - ((entered.get(this)?.limit ?? 0) - this.position);
  }

  /** @internal */
  override writeRange(memory: LinearMemory, { address, length }: ByteRange): void {
    for (let offset = 0; offset < length; ) {
      if (this.position === this.limit) this.advance();
      const count = Math.min(length - offset, this.limit - this.position);
      if (this.bytes === memory.bytes) memory.kernels.copyBytes(this.position, address + offset, count);
      else this.bytes.set(memory.range(address + offset, count), this.position);
      this.position += count;
      offset += count;
    }
  }

  /** @internal */
  protected advance(): void {
    const next = this.#segments.next();
    if (next.done)
      throw new MillraceError(`This PagedOutputView is full after ${this.length} bytes. Give it more segments.`);
    this.#enteredBytes += SEGMENT_BYTES;
    enter(this, next.value, SEGMENT_BYTES);
  }
}

/** Reads the first `length` bytes of some segments; a value may straddle a border. */
export class PagedInputView extends DataInput {
  readonly #segments: Iterator<MemorySegment>;
  #unenteredBytes: number;

  constructor(segments: Iterable<MemorySegment>, length: number) {
    super();
    Object.defineProperty(this, 'limit', CHECKED_LIMIT);
    this.#segments = segments[Symbol.iterator]();
    this.#unenteredBytes = length;
  }

  get remaining(): number {
    return this.#unenteredBytes + this.limit - this.position;
  }

  /** @internal Copies within the segments' own linear memory, with the kernel. */
  readRange(memory: LinearMemory, { address, length }: ByteRange): void {
    this.consume(length, (start, count, offset) => memory.kernels.copyBytes(address + offset, start, count));
  }

  /** @internal */
  protected advance(): void {
    const next = this.#segments.next();
    if (next.done)
      throw new MillraceError(`The segments of this PagedInputView end ${this.remaining} bytes short of its length.`);
    const length = Math.min(this.#unenteredBytes, SEGMENT_BYTES);
    this.#unenteredBytes -= length;
    enter(this, next.value, length);
  }
}
