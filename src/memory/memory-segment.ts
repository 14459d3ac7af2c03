import { MillraceError } from '../base/errors.js';
import type { LinearMemory } from './linear-memory.js';

export const SEGMENT_BYTES = 32768;

/**
 * 32 KiB of the linear memory. Every access checks its bounds, and that the segment has not been
 * released, by any thread. Numbers are big-endian unless `littleEndian` is set.
 */
export class MemorySegment {
  readonly sizeBytes: number = SEGMENT_BYTES;
  readonly #memory: LinearMemory;
  readonly #leaseWord: number;
  readonly #lease: number;
  /** @internal */
  readonly address: number;

  /** @internal */
  constructor(memory: LinearMemory, address: number, leaseWord: number, lease: number) {
    this.#memory = memory;
    this.address = address;
    this.#leaseWord = leaseWord;
    this.#lease = lease;
  }

  get isFreed(): boolean {
    return this.#memory.int32[this.#leaseWord] !== this.#lease;
  }

  /** @internal */
  get memory(): LinearMemory {
    return this.#memory;
  }

  /** @internal The address of a range, once it is checked. */
  locate(offset: number, length: number): number {
    if (offset >>> 0 !== offset || length >>> 0 !== length || offset + length > SEGMENT_BYTES) {
      throw new RangeError(`${length} bytes at offset ${offset} are outside a segment of ${SEGMENT_BYTES} bytes.`);
    }
    if (this.isFreed) throw new MillraceError('This MemorySegment has been released. Allocate a new one.');
    return this.address + offset;
  }

  getInt8(offset: number): number {
    return this.#memory.view.getInt8(this.locate(offset, 1));
  }

  setInt8(offset: number, value: number): void {
    this.#memory.view.setInt8(this.locate(offset, 1), value);
  }

  getUint8(offset: number): number {
    return this.#memory.view.getUint8(this.locate(offset, 1));
  }

  setUint8(offset: number, value: number): void {
    this.#memory.view.setUint8(this.locate(offset, 1), value);
  }

  getInt16(offset: number, littleEndian = false): number {
    return this.#memory.view.getInt16(this.locate(offset, 2), littleEndian);
  }

  setInt16(offset: number, value: number, littleEndian = false): void {
    this.#memory.view.setInt16(this.locate(offset, 2), value, littleEndian);
  }

  getUint16(offset: number, littleEndian = false): number {
    return this.#memory.view.getUint16(this.locate(offset, 2), littleEndian);
  }

  setUint16(offset: number, value: number, littleEndian = false): void {
    this.#memory.view.setUint16(this.locate(offset, 2), value, littleEndian);
  }

  getInt32(offset: number, littleEndian = false): number {
    return this.#memory.view.getInt32(this.locate(offset, 4), littleEndian);
  }

  setInt32(offset: number, value: number, littleEndian = false): void {
    this.#memory.view.setInt32(this.locate(offset, 4), value, littleEndian);
  }

  getBigInt64(offset: number, littleEndian = false): bigint {
    return this.#memory.view.getBigInt64(this.locate(offset, 8), littleEndian);
  }

  setBigInt64(offset: number, value: bigint, littleEndian = false): void {
    this.#memory.view.setBigInt64(this.locate(offset, 8), value, littleEndian);
  }

  getFloat32(offset: number, littleEndian = false): number {
    return this.#memory.view.getFloat32(this.locate(offset, 4), littleEndian);
  }

  setFloat32(offset: number, value: number, littleEndian = false): void {
    this.#memory.view.setFloat32(this.locate(offset, 4), value, littleEndian);
  }

  getFloat64(offset: number, littleEndian = false): number {
    return this.#memory.view.getFloat64(this.locate(offset, 8), littleEndian);
  }

  setFloat64(offset: number, value: number, littleEndian = false): void {
    this.#memory.view.setFloat64(this.locate(offset, 8), value, littleEndian);
  }

  /** A copy of the bytes. */
  getBytes(offset: number, length: number): Uint8Array {
    return this.#memory.range(this.locate(offset, length), length).slice();
  }

  setBytes(offset: number, bytes: Uint8Array): void {
    this.#memory.bytes.set(bytes, this.locate(offset, bytes.length));
  }

  /** The ranges may overlap. */
  copyTo(offset: number, target: MemorySegment, targetOffset: number, length: number): void {
    this.#memory.kernels.copyBytes(this.#locateIn(target, targetOffset, length), this.locate(offset, length), length);
  }

  /** Compares as unsigned bytes: negative if this range comes first, 0 if they are equal. */
  compare(offset: number, other: MemorySegment, otherOffset: number, length: number): number {
    const otherAddress = this.#locateIn(other, otherOffset, length);
    return this.#memory.kernels.compareBytes(this.locate(offset, length), length, otherAddress, length);
  }

  /** Exchanges two ranges, which must not partly overlap. */
  swap(offset: number, other: MemorySegment, otherOffset: number, length: number): void {
    const address = this.locate(offset, length);
    const otherAddress = this.#locateIn(other, otherOffset, length);
    if (address !== otherAddress && Math.abs(address - otherAddress) < length) {
      throw new RangeError('Ranges that overlap cannot be swapped.');
    }
    this.#memory.kernels.swapBytes(address, otherAddress, length);
  }

  #locateIn(other: MemorySegment, offset: number, length: number): number {
    if (other.#memory !== this.#memory) {
      throw new MillraceError('These segments belong to different MemoryManagers. Use getBytes and setBytes.');
    }
    return other.locate(offset, length);
  }
}
