import { ValueError } from '../base/errors.js';

const straddling = new DataView(new ArrayBuffer(8));
const straddlingBytes = new Uint8Array(straddling.buffer);

/** Reads what a DataOutput wrote. Reading past the end is a ValueError. */
export abstract class DataInput {
  /** @internal */
  bytes: Uint8Array = straddlingBytes;
  /** @internal */
  view: DataView = straddling;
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
    if (length < 0 || length > this.remaining) {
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
    return this.#take(2) ? this.view.getInt16(this.position - 2) : straddling.getInt16(0);
  }

  readInt(): number {
    return this.#take(4) ? this.view.getInt32(this.position - 4) : straddling.getInt32(0);
  }

  readLong(): bigint {
    return this.#take(8) ? this.view.getBigInt64(this.position - 8) : straddling.getBigInt64(0);
  }

  readFloat(): number {
    return this.#take(4) ? this.view.getFloat32(this.position - 4) : straddling.getFloat32(0);
  }

  readDouble(): number {
    return this.#take(8) ? this.view.getFloat64(this.position - 8) : straddling.getFloat64(0);
  }

  /** Moves past a value and says whether it was in one piece; if not, it has been put aside. */
  #take(length: number): boolean {
    if (this.position + length > this.limit) {
      straddlingBytes.set(this.readBytes(length));
      return false;
    }
    this.position += length;
    return true;
  }

  readBytes(length: number): Uint8Array {
    this.require(length);
    const bytes = new Uint8Array(length);
    this.consume(length, (start, count, offset) => bytes.set(this.bytes.subarray(start, start + count), offset));
    return bytes;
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
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.limit = bytes.length;
  }

  get remaining(): number {
    return this.limit - this.position;
  }

  /** @internal */
  protected advance(): void {}
}
