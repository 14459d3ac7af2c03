import type { ByteRange } from './cursor.js';
import type { LinearMemory } from './linear-memory.js';

const straddling = new DataView(new ArrayBuffer(8));
const straddlingBytes = new Uint8Array(straddling.buffer);
const FLOAT_NAN = 0x7fc00000;
const DOUBLE_NAN = 0x7ff8000000000000n;

/** Writes big-endian values, as Java's DataOutput does, into one stretch of bytes after another. */
export abstract class DataOutput {
  /** @internal */
  bytes: Uint8Array = straddlingBytes;
  /** @internal */
  view: DataView = straddling;
  /** @internal */
  position = 0;
  /** @internal */
  limit = 0;

  /** @internal Called when `position` is at `limit`. Makes room for at least one of `wanted` bytes. */
  protected abstract advance(wanted: number): void;

  writeByte(value: number): void {
    if (this.position === this.limit) this.advance(1);
    this.bytes[this.position++] = value;
  }

  writeBoolean(value: boolean): void {
    this.writeByte(value ? 1 : 0);
  }

  writeShort(value: number): void {
    if (this.position + 2 <= this.limit) this.view.setInt16(this.position, value);
    else straddling.setInt16(0, value);
    this.#wrote(2);
  }

  writeInt(value: number): void {
    if (this.position + 4 <= this.limit) this.view.setInt32(this.position, value);
    else straddling.setInt32(0, value);
    this.#wrote(4);
  }

  writeLong(value: bigint): void {
    if (this.position + 8 <= this.limit) this.view.setBigInt64(this.position, value);
    else straddling.setBigInt64(0, value);
    this.#wrote(8);
  }

  /** @internal The same bytes as `writeLong`, from a safe integer. */
  writeSafeLong(value: number): void {
    this.writeInt(Math.floor(value / 2 ** 32));
    this.writeInt(value | 0);
  }

  /** Every NaN is written as Java's canonical one; engines differ in the bits that they give it. */
  writeFloat(value: number): void {
    if (Number.isNaN(value)) {
      this.writeInt(FLOAT_NAN);
      return;
    }
    if (this.position + 4 <= this.limit) this.view.setFloat32(this.position, value);
    else straddling.setFloat32(0, value);
    this.#wrote(4);
  }

  writeDouble(value: number): void {
    if (Number.isNaN(value)) {
      this.writeLong(DOUBLE_NAN);
      return;
    }
    if (this.position + 8 <= this.limit) this.view.setFloat64(this.position, value);
    else straddling.setFloat64(0, value);
    this.#wrote(8);
  }

  /** Moves past a value that fitted, or else writes it from where it was put aside. */
  #wrote(length: number): void {
    if (this.position + length <= this.limit) this.position += length;
    else this.writeBytes(straddlingBytes.slice(0, length));
  }

  writeBytes(bytes: Uint8Array): void {
    for (let offset = 0; offset < bytes.length; ) {
      if (this.position === this.limit) this.advance(bytes.length - offset);
      const length = Math.min(bytes.length - offset, this.limit - this.position);
      this.bytes.set(length === bytes.length ? bytes : bytes.subarray(offset, offset + length), this.position);
      this.position += length;
      offset += length;
    }
  }

  /** @internal */
  writeRange(memory: LinearMemory, { address, length }: ByteRange): void {
    this.writeBytes(memory.range(address, length));
  }
}

/** A DataOutput into an ordinary array that grows. */
export class ByteArrayOutput extends DataOutput {
  constructor(initialBytes = 256) {
    super();
    this.#resize(initialBytes);
  }

  get length(): number {
    return this.position;
  }

  /** A copy of what has been written. */
  toBytes(): Uint8Array {
    return this.bytes.slice(0, this.position);
  }

  clear(): void {
    this.position = 0;
  }

  /** @internal Makes room for writing `length` bytes straight into `bytes`. */
  ensure(length: number): void {
    if (this.position + length > this.limit) this.advance(length);
  }

  /** @internal */
  protected advance(wanted: number): void {
    this.#resize(Math.max(2 * this.limit, this.position + wanted));
  }

  #resize(capacity: number): void {
    const bytes = new Uint8Array(capacity);
    bytes.set(this.bytes.subarray(0, this.position));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.limit = capacity;
  }
}

class DiscardingOutput extends DataOutput {
  override bytes = new Uint8Array(1024);
  override view = new DataView(this.bytes.buffer);
  override limit = this.bytes.length;

  protected advance(): void {
    this.position = 0;
  }
}

/** @internal Keeps nothing: copying a value to it skips the value, and serializing one to it checks the value. */
export const NOWHERE: DataOutput = /* @__PURE__ */ new DiscardingOutput();
