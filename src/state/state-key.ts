import { ValueError } from '../base/errors.js';
import type { ByteRange } from '../memory/cursor.js';
import { MAX_STATE_KEY_BYTES } from '../memory/generated/codes.js';
import type { LinearMemory } from '../memory/linear-memory.js';
import type { Workspace } from '../memory/workspace.js';

export const NUMBER_BYTES = 8;
const SIGN = 2 ** 31;
/** Stands for infinity in a bound. */
const FARTHEST = 2 ** 62;

export function checkKeyLength(length: number): void {
  if (length <= MAX_STATE_KEY_BYTES) return;
  throw new ValueError(
    `a key takes ${length} bytes, and one of streaming state can take at most ${MAX_STATE_KEY_BYTES}. Use a shorter key, such as a digest of this one.`,
  );
}

/** As the kernels write a BIGINT in a normalized key. */
export function writeKeyNumber({ view }: LinearMemory, address: number, value: number): void {
  const bounded = Math.max(-FARTHEST, Math.min(FARTHEST, value));
  view.setUint32(address, Math.floor(bounded / 2 ** 32) + SIGN);
  view.setUint32(address + 4, bounded >>> 0);
}

export function readKeyNumber({ view }: LinearMemory, address: number): number {
  return (view.getUint32(address) - SIGN) * 2 ** 32 + view.getUint32(address + 4);
}

/** A key or a bound that is put together in the linear memory, part by part. */
export class StateKey implements ByteRange {
  /** A bound may be a byte longer than any key. */
  static readonly bytes = MAX_STATE_KEY_BYTES + 16;
  readonly address: number;
  readonly #memory: LinearMemory;
  length = 0;

  constructor(workspace: Workspace) {
    this.address = workspace.reserve(StateKey.bytes);
    this.#memory = workspace.memory;
  }

  clear(): this {
    this.length = 0;
    return this;
  }

  #extend(bytes: number): number {
    checkKeyLength(this.length + bytes);
    this.length += bytes;
    return this.address + this.length - bytes;
  }

  add({ address, length }: ByteRange): this {
    this.#memory.kernels.copyBytes(this.#extend(length), address, length);
    return this;
  }

  addBytes(bytes: Uint8Array, length: number): this {
    const target = this.#memory.bytes;
    const address = this.#extend(length);
    for (let index = 0; index < length; index++) target[address + index] = bytes[index];
    return this;
  }

  addGroup(keyGroup: number): this {
    this.#memory.view.setUint16(this.#extend(2), keyGroup | 0x8000);
    return this;
  }

  /** A whole number, or an infinity. */
  addNumber(value: number): this {
    writeKeyNumber(this.#memory, this.#extend(NUMBER_BYTES), value);
    return this;
  }
}
