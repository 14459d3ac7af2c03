import { MillraceError } from '../base/errors.js';
import type { MemoryOwner } from './lease.js';
import type { MemoryManager } from './memory-manager.js';
import { MemorySegment, SEGMENT_BYTES } from './memory-segment.js';

/** A block as data, for another thread to adopt. */
export interface BlockReference {
  readonly first: number;
  readonly count: number;
}

/** Adjacent segments with one owner. Kernels treat a block as one range, so they never meet a border. */
export class MemoryBlock implements Iterable<MemorySegment> {
  readonly manager: MemoryManager;
  readonly owner: MemoryOwner;
  /** @internal */
  readonly first: number;
  /** @internal The lease of each segment when the block was made. */
  readonly leases: Int32Array;

  /** @internal */
  constructor(manager: MemoryManager, owner: MemoryOwner, first: number, leases: Int32Array) {
    this.manager = manager;
    this.owner = owner;
    this.first = first;
    this.leases = leases;
  }

  get segmentCount(): number {
    return this.leases.length;
  }

  get sizeBytes(): number {
    return this.leases.length * SEGMENT_BYTES;
  }

  /** @internal The address of the block, once it is checked to be still held. */
  get address(): number {
    if (this.manager.leases[this.first] !== this.leases[0]) {
      throw new MillraceError('This MemoryBlock has been released. Allocate a new one.');
    }
    return this.manager.addressOf(this.first);
  }

  /** @internal */
  get reference(): BlockReference {
    return { first: this.first, count: this.segmentCount };
  }

  segment(index: number): MemorySegment {
    if (index >>> 0 !== index || index >= this.segmentCount) {
      throw new RangeError(`There is no segment ${index} in a block of ${this.segmentCount}.`);
    }
    const { memory, leases } = this.manager;
    const number = this.first + index;
    return new MemorySegment(
      memory,
      this.manager.addressOf(number),
      leases.byteOffset / 4 + number,
      this.leases[index],
    );
  }

  *[Symbol.iterator](): Iterator<MemorySegment> {
    for (let index = 0; index < this.segmentCount; index++) yield this.segment(index);
  }

  /** @internal Some of the same segments. */
  slice(start: number, end = this.segmentCount): MemoryBlock {
    return new MemoryBlock(this.manager, this.owner, this.first + start, this.leases.subarray(start, end));
  }

  /** Returns the segments to the manager. Releasing again does nothing. */
  release(): void {
    for (let index = 0; index < this.segmentCount; index++) this.manager.revoke(this.first + index, this.leases[index]);
  }
}
