import { MillraceError } from '../base/errors.js';
import type { LinearMemory } from '../memory/linear-memory.js';
import { type MemorySegment, SEGMENT_BYTES } from '../memory/memory-segment.js';
import { type BufferTable, Slot } from './buffer-table.js';

/** A buffer as data, for another thread to take over one reference to it. */
export interface BufferReference {
  readonly index: number;
  readonly generation: number;
}

/** A segment on loan from a NetworkBufferPool. It goes back when its last reference, on any thread, is recycled. */
export class NetworkBuffer {
  /** @internal */
  readonly words: Int32Array;
  readonly #table: BufferTable;
  readonly #reference: BufferReference;

  /** @internal */
  constructor(table: BufferTable, index: number, generation = Atomics.load(table.buffer(index), Slot.generation)) {
    this.#table = table;
    this.words = table.buffer(index);
    this.#reference = { index, generation };
  }

  get reference(): BufferReference {
    return this.#reference;
  }

  get isRecycled(): boolean {
    return this.#table.isDestroyed || Atomics.load(this.words, Slot.generation) !== this.#reference.generation;
  }

  get referenceCount(): number {
    return this.isRecycled ? 0 : Atomics.load(this.words, Slot.references);
  }

  get segment(): MemorySegment {
    this.#check();
    return this.#table.block.segment(this.#reference.index);
  }

  /** @internal */
  get memory(): LinearMemory {
    return this.#table.block.manager.memory;
  }

  /** @internal */
  get address(): number {
    this.#check();
    return this.#table.block.address + this.#reference.index * SEGMENT_BYTES;
  }

  #check(): void {
    if (this.isRecycled)
      throw new MillraceError(
        'This NetworkBuffer has been recycled. Call retain() before passing it on, to keep using it.',
      );
  }

  /** Adds a reference. */
  retain(): this {
    this.#check();
    Atomics.add(this.words, Slot.references, 1);
    return this;
  }

  /** Drops a reference. */
  recycle(): void {
    if (this.#table.isDestroyed) return;
    this.#check();
    if (Atomics.sub(this.words, Slot.references, 1) === 1) this.#table.recycle(this.#reference.index);
  }
}
