import { KIB } from '../base/units.js';
import type { ByteRange, Cursor } from './cursor.js';
import type { MemoryOwner } from './lease.js';
import type { MemoryBlock } from './memory-block.js';
import { type MemoryManager, segmentsFor } from './memory-manager.js';

export const SCRATCH_BYTES = 128 * KIB;

/** A buffer for kernels that is allocated on first use, and grows when one record needs more. */
export class Scratch {
  #block: MemoryBlock | undefined;
  #address = 0;

  constructor(
    private readonly manager: MemoryManager,
    private readonly owner: MemoryOwner,
    private readonly cursor: Cursor,
    private readonly initialBytes: number,
  ) {}

  get capacity(): number {
    return this.#block?.sizeBytes ?? this.initialBytes;
  }

  get address(): number {
    return this.#block ? this.#address : this.ensure(this.initialBytes);
  }

  /** Points the cursor at the whole buffer and returns it, for a kernel to fill. */
  rewind(): number {
    return this.cursor.set(this.address, this.capacity);
  }

  /** For a kernel to go on where the last one stopped. */
  get cursorAddress(): number {
    return this.cursor.address;
  }

  /** Grows, keeping what has been written and the cursor's place after it. */
  extend(): void {
    const { length } = this.written;
    this.grow(length);
    this.cursor.set(this.#address + length, this.capacity - length);
  }

  /** What kernels have written since `rewind`. */
  get written(): ByteRange {
    return { address: this.#address, length: this.cursor.position - this.#address };
  }

  /** Makes room for `bytes`, keeping the first `keptBytes`. Returns the address, which may have changed. */
  ensure(bytes: number, keptBytes = 0): number {
    if (this.#block && bytes <= this.#block.sizeBytes) return this.#address;
    if (keptBytes === 0) this.release();
    const block = this.manager.allocate(segmentsFor(Math.max(bytes, this.initialBytes)), this.owner);
    this.manager.memory.kernels.copyBytes(block.address, this.#address, keptBytes);
    this.release();
    this.#block = block;
    this.#address = block.address;
    return this.#address;
  }

  grow(keptBytes = 0): void {
    this.ensure(1.5 * this.capacity, keptBytes);
  }

  /** Gives back what a large record took, once its bytes are no longer needed, for other buffers to grow into. */
  shrink(): void {
    if (this.capacity > this.initialBytes) this.release();
  }

  /**
   * Calls a kernel that fills the buffer with rows from `from` on and returns where it stopped,
   * growing the buffer until it takes at least one.
   */
  fill(from: number, kernel: (cursor: number) => number): number {
    for (;;) {
      const stop = kernel(this.rewind());
      if (stop !== from) return stop;
      this.grow();
    }
  }

  release(): void {
    this.#block?.release();
    this.#block = undefined;
  }
}
