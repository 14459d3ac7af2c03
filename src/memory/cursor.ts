import type { LinearMemory } from './linear-memory.js';

export const CURSOR_BYTES = 8;

/** A position and a limit in the linear memory, which kernels move as they fill or consume a range. */
export class Cursor {
  readonly #words: Uint32Array;

  constructor(
    memory: LinearMemory,
    readonly address: number,
  ) {
    this.#words = memory.uint32.subarray(address / 4, address / 4 + 2);
  }

  get position(): number {
    return this.#words[0];
  }

  set position(position: number) {
    this.#words[0] = position;
  }

  get remaining(): number {
    return this.#words[1] - this.#words[0];
  }

  /** Returns the cursor's own address, for a kernel. */
  set(position: number, length: number): number {
    this.#words[0] = position;
    this.#words[1] = position + length;
    return this.address;
  }
}

/** Bytes in the linear memory that stay valid until whoever made them is asked for more. */
export interface ByteRange {
  readonly address: number;
  readonly length: number;
}
