import { describeValue } from '../base/describe.js';
import { ValueError } from '../base/errors.js';
import type { DataOutput } from './data-output.js';

const bits = new DataView(new ArrayBuffer(8));
const NO_BYTES = new Uint8Array(0);
/** Making a DataView or a subarray costs more than reading this many bytes one by one. */
const SHORT_BYTES = 128;

/** Reads what a DataOutput wrote. Reading past the end is a ValueError. */
export abstract class DataInput {
  /** @internal */
  bytes: Uint8Array = NO_BYTES;
  /** @internal Over the same bytes, unless they are few. */
  view: DataView | undefined = undefined;
  /** @internal */
  position = 0;
  /** @internal */
  limit = 0;

  /** The bytes that are left to read. */
  abstract get remaining(): number;

  /** @internal Called when `position` is at `limit` and bytes remain. */
  protected abstract advance(): void;

  /** Checks a length before anything is allocated for it. */
  require(length: number): void {
    if (!Number.isInteger(length) || length < 0 || length > this.remaining) {
      throw new ValueError(
        `The data is cut short or damaged: a value needs ${length} bytes, and ${this.remaining} are left. ` +
          'Check that it is read with the type that it was written with.',
      );
    }
  }

  readUnsignedByte(): number {
    if (this.position === this.limit) {
      this.require(1);
      this.advance();
    }
    return this.bytes[this.position++];
  }

  readByte(): number {
    return (this.readUnsignedByte() << 24) >> 24;
  }

  readBoolean(): boolean {
    return this.readUnsignedByte() !== 0;
  }

  readShort(): number {
    return (this.readByte() << 8) | this.readUnsignedByte();
  }

  readInt(): number {
    const { bytes, view, position } = this;
    if (position + 4 > this.limit) {
      this.require(4);
      return (this.readShort() << 16) | (this.readShort() & 0xffff);
    }
    this.position = position + 4;
    if (view !== undefined) return view.getInt32(position);
    return (bytes[position] << 24) | (bytes[position + 1] << 16) | (bytes[position + 2] << 8) | bytes[position + 3];
  }

  readLong(): bigint {
    return this.#readEightBytes().getBigInt64(0);
  }

  readFloat(): number {
    bits.setInt32(0, this.readInt());
    return bits.getFloat32(0);
  }

  readDouble(): number {
    const { view, position } = this;
    if (view === undefined || position + 8 > this.limit) return this.#readEightBytes().getFloat64(0);
    this.position = position + 8;
    return view.getFloat64(position);
  }

  #readEightBytes(): DataView {
    if (this.position + 8 > this.limit) this.require(8);
    // Both halves are read first: moving to the next segment runs the user's code, which may read too.
    const high = this.readInt();
    const low = this.readInt();
    bits.setInt32(0, high);
    bits.setInt32(4, low);
    return bits;
  }

  readBytes(length: number): Uint8Array {
    this.require(length);
    return this.readInto(new Uint8Array(length));
  }

  /** @internal Fills `target`. */
  readInto(target: Uint8Array): Uint8Array {
    const { length } = target;
    if (length <= SHORT_BYTES) for (let index = 0; index < length; index++) target[index] = this.readUnsignedByte();
    else this.consume(length, (start, count, offset) => target.set(this.bytes.subarray(start, start + count), offset));
    return target;
  }

  /** @internal Passes `length` bytes on unchanged. */
  copyTo(output: DataOutput, length: number): void {
    this.require(length);
    if (length <= SHORT_BYTES) for (let index = 0; index < length; index++) output.writeByte(this.readUnsignedByte());
    else this.consume(length, (start, count) => output.writeBytes(this.bytes.subarray(start, start + count)));
  }

  skip(length: number): void {
    this.consume(length, () => {});
  }

  /** @internal Moves past `length` bytes, showing `visit` each piece and its offset among them. */
  consume(length: number, visit: (start: number, count: number, offset: number) => void): void {
    this.require(length);
    for (let offset = 0; offset < length; ) {
      if (this.position === this.limit) this.advance();
      const count = Math.min(length - offset, this.limit - this.position);
      visit(this.position, count, offset);
      this.position += count;
      offset += count;
    }
  }
}

/** A DataInput over an array, which it does not copy. */
export class ByteArrayInput extends DataInput {
  constructor(bytes: Uint8Array) {
    super();
    if (!(bytes instanceof Uint8Array)) {
      throw new ValueError(`${describeValue(bytes)} cannot be read as bytes. Pass a Uint8Array.`);
    }
    this.bytes = bytes;
    if (bytes.length > SHORT_BYTES) this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.limit = bytes.length;
  }

  get remaining(): number {
    return this.limit - this.position;
  }

  /** @internal */
  protected advance(): void {}
}
