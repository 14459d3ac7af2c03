import { MemoryBudgetError, PlanError } from '../base/errors.js';
import { checkChoice, checkWholeNumber } from '../base/options.js';
import { formatBudget, formatSize, GIB, MIB, parseSize, type Size } from '../base/units.js';
import {
  CARVED,
  FREE,
  isFree,
  leased,
  MAX_OWNER_ID,
  type MemoryOwner,
  type MemoryPurpose,
  ownerOf,
  PURPOSES,
  released,
} from './lease.js';
import { CONSTANTS_END, LinearMemory, type LinearMemoryHandle, PAGE_BYTES } from './linear-memory.js';
import { type BlockReference, MemoryBlock } from './memory-block.js';
import { SEGMENT_BYTES } from './memory-segment.js';

/** Addresses have 32 bits, and the lease table and the kernels' constants need some too. */
export const MAX_BUDGET_BYTES = 4 * GIB - MIB;

/** Bytes by purpose. */
export type MemoryUsage = Readonly<Record<MemoryPurpose | 'free', number>>;

export interface MemoryManagerHandle extends LinearMemoryHandle {
  readonly segmentCount: number;
}

/** A large record is held a few times over on its way through a job, by several tasks at once. */
const HEADROOM_FACTOR = 48;

const NO_OWNER: MemoryOwner = { purpose: 'working', id: 0 };

export function segmentsFor(bytes: number): number {
  return Math.ceil(bytes / SEGMENT_BYTES);
}

function firstSegmentAddress(segmentCount: number): number {
  return Math.ceil((CONSTANTS_END + 4 * segmentCount) / PAGE_BYTES) * PAGE_BYTES;
}

/**
 * Cuts one linear memory into segments and hands them out, never more than the budget. The memory
 * is reserved at once, but a page costs nothing until it is touched.
 *
 * ```ts
 * const memory = MemoryManager.create('16MiB');
 * const block = memory.allocate(4);
 * block.segment(0).setInt32(0, 42);
 * block.release();
 * ```
 */
export class MemoryManager {
  readonly segmentCount: number;
  /** @internal */
  readonly memory: LinearMemory;
  /** @internal */
  readonly leases: Int32Array;
  readonly #firstAddress: number;

  /** The first of the memory's segments that are this manager's. */
  readonly #first: number;
  readonly #freeMark: number;

  private constructor(memory: LinearMemory, totalSegments: number, part?: BlockReference) {
    this.memory = memory;
    this.segmentCount = part?.count ?? totalSegments;
    this.leases = memory.words(CONSTANTS_END, totalSegments);
    this.#firstAddress = firstSegmentAddress(totalSegments);
    this.#first = part?.first ?? 0;
    this.#freeMark = part ? CARVED : FREE;
  }

  /** With `shared`, other threads can `attach` to its `handle`. */
  static create(budget: Size, options: { readonly shared?: boolean } = {}): MemoryManager {
    const segmentCount = Math.floor(parseBudget(budget) / SEGMENT_BYTES);
    // The last page belongs to nobody: vector loads may run into it.
    const pages = Math.ceil((firstSegmentAddress(segmentCount) + segmentCount * SEGMENT_BYTES) / PAGE_BYTES) + 1;
    try {
      return new MemoryManager(LinearMemory.create(pages, options.shared ?? false), segmentCount);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      const bytes = segmentCount * SEGMENT_BYTES;
      const remedy = 'Choose a smaller memory budget, or lift the limit on virtual memory if there is one.';
      throw new MemoryBudgetError(`This machine refused to reserve ${formatSize(bytes)}. ${remedy}`, bytes / 2);
    }
  }

  static attach(handle: MemoryManagerHandle): MemoryManager {
    return new MemoryManager(new LinearMemory(handle), handle.segmentCount);
  }

  /** Can be posted to another thread if the memory is shared. */
  get handle(): MemoryManagerHandle {
    return { ...this.memory.handle, segmentCount: this.leases.length };
  }

  get budgetBytes(): number {
    return this.segmentCount * SEGMENT_BYTES;
  }

  /** Adjacent segments, with whatever they last held. Throws a MemoryBudgetError if there are not enough. */
  allocate(segments: number, owner?: Partial<MemoryOwner>): MemoryBlock {
    const block = this.tryAllocate(segments, owner);
    if (block) return block;
    const bytes = segments * SEGMENT_BYTES;
    const suggested = Math.min(
      MAX_BUDGET_BYTES,
      Math.max(2 * this.budgetBytes, this.budgetBytes + HEADROOM_FACTOR * bytes),
    );
    throw new MemoryBudgetError(
      `${formatSize(bytes)} are needed in one piece, and the ${formatSize(this.budgetBytes)} budget has no such ` +
        `stretch free; a very large record is the usual cause. Raise the memory to ${formatBudget(suggested)}.`,
      suggested,
    );
  }

  /** Safe to call from several threads at once. */
  tryAllocate(segments: number, { purpose = 'working', id = 0 }: Partial<MemoryOwner> = {}): MemoryBlock | undefined {
    checkWholeNumber('The number of segments', segments, 1);
    checkWholeNumber("An owner's id", id, 0, MAX_OWNER_ID);
    checkChoice("An owner's purpose", purpose, PURPOSES);
    return this.#find(segments, { purpose, id });
  }

  #find(segments: number, owner: MemoryOwner | undefined): MemoryBlock | undefined {
    for (let end = this.#first, free = 0; end < this.#first + this.segmentCount; ) {
      free = isFree(Atomics.load(this.leases, end++), this.#freeMark) ? free + 1 : 0;
      if (free < segments) continue;
      const block = this.#claim(end - segments, segments, owner);
      if (block) return block;
      // Another thread got there first.
      end -= segments - 1;
      free = 0;
    }
    return undefined;
  }

  #claim(first: number, count: number, owner: MemoryOwner | undefined): MemoryBlock | undefined {
    const block = new MemoryBlock(this, owner ?? NO_OWNER, first, new Int32Array(count));
    for (let index = 0; index < count; index++) {
      const before = Atomics.load(this.leases, first + index);
      const lease = leased(before, owner);
      if (
        !isFree(before, this.#freeMark) ||
        Atomics.compareExchange(this.leases, first + index, before, lease) !== before
      ) {
        block.slice(0, index).release();
        return undefined;
      }
      block.leases[index] = lease;
    }
    return block;
  }

  /** @internal Sets some segments aside, with a manager of their own. Undefined if there are not enough. */
  carve(segments: number): MemoryManager | undefined {
    const part = segments === 0 ? { first: 0, count: 0 } : this.#find(segments, undefined)?.reference;
    return part && new MemoryManager(this.memory, this.leases.length, part);
  }

  /** @internal Gives a carved part back, with whatever is still allocated in it. */
  dissolve(): void {
    for (let segment = this.#first; segment < this.#first + this.segmentCount; segment++) {
      Atomics.store(this.leases, segment, released(Atomics.load(this.leases, segment), FREE));
    }
  }

  /** Takes back everything that an owner holds, for example after its thread has died. Returns how many segments. */
  releaseAll(ownerId: number): number {
    let count = 0;
    for (let segment = this.#first; segment < this.#first + this.segmentCount; segment++) {
      const lease = Atomics.load(this.leases, segment);
      if (ownerOf(lease)?.id === ownerId && this.revoke(segment, lease)) count++;
    }
    return count;
  }

  usage(): MemoryUsage {
    const usage = { working: 0, network: 0, sort: 0, state: 0, control: 0, free: 0 };
    for (const lease of this.leases.subarray(this.#first, this.#first + this.segmentCount))
      usage[ownerOf(lease)?.purpose ?? 'free'] += SEGMENT_BYTES;
    return usage;
  }

  /** @internal A block that another thread allocated. */
  adopt({ first, count }: BlockReference, ownerId?: number): MemoryBlock {
    const leases = this.leases.slice(first, first + count);
    const { purpose, id } = ownerOf(leases[0] ?? 0) ?? NO_OWNER;
    return new MemoryBlock(this, { purpose, id: ownerId ?? id }, first, leases);
  }

  /** @internal */
  revoke(segment: number, lease: number): boolean {
    return Atomics.compareExchange(this.leases, segment, lease, released(lease, this.#freeMark)) === lease;
  }

  /** @internal */
  addressOf(segment: number): number {
    return this.#firstAddress + segment * SEGMENT_BYTES;
  }
}

export function parseBudget(budget: Size): number {
  const bytes = parseSize('The memory budget', budget);
  if (bytes > MAX_BUDGET_BYTES) {
    throw new PlanError(
      `The memory budget can be at most ${formatBudget(MAX_BUDGET_BYTES)}, which is what 32-bit WebAssembly ` +
        'can address. What does not fit is spilled to disk.',
    );
  }
  return bytes;
}
