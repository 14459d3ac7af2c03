import { CURSOR_BYTES, Cursor } from './cursor.js';
import type { Kernels } from './generated/kernels.js';
import type { MemoryOwner } from './lease.js';
import type { LinearMemory } from './linear-memory.js';
import type { MemoryBlock } from './memory-block.js';
import { type MemoryManager, segmentsFor } from './memory-manager.js';
import { SEGMENT_BYTES } from './memory-segment.js';
import { SCRATCH_BYTES, Scratch } from './scratch.js';

export const DEFAULT_BATCH_ROWS = 1024;
export const WORKSPACE_CHUNK_BYTES = 2 * SEGMENT_BYTES;

/** What a component takes from a workspace, so that the planner can set it aside. */
export interface WorkingNeed {
  /** Arrays of up to 17 bytes a row. */
  readonly columns?: number;
  readonly scratches?: number;
  readonly bytes?: number;
}

export function addNeeds(...needs: readonly WorkingNeed[]): Required<WorkingNeed> {
  const total = (name: keyof WorkingNeed) => needs.reduce((sum, need) => sum + (need[name] ?? 0), 0);
  return { columns: total('columns'), scratches: total('scratches'), bytes: total('bytes') };
}

export function workingBytes(need: WorkingNeed, batchRows: number): number {
  const { columns, scratches, bytes } = addNeeds(need);
  // A column also has descriptors, and a quarter of a chunk can be left unused.
  return columns * (23 * batchRows + 128) + scratches * SCRATCH_BYTES + bytes + WORKSPACE_CHUNK_BYTES;
}

/** The columns, descriptors and scratch buffers of one task, which are all released together. */
export class Workspace {
  readonly memory: LinearMemory;
  readonly kernels: Kernels;
  readonly owner: MemoryOwner;
  readonly #held: (MemoryBlock | Scratch)[] = [];
  #position = 0;
  #limit = 0;

  constructor(
    readonly manager: MemoryManager,
    ownerId: number,
    /** The most rows that a batch has. */
    readonly batchRows = DEFAULT_BATCH_ROWS,
  ) {
    this.memory = manager.memory;
    this.kernels = manager.memory.kernels;
    this.owner = { purpose: 'working', id: ownerId };
  }

  /** Zeroed bytes, aligned to 16. */
  reserve(bytes: number): number {
    const size = Math.ceil(bytes / 16) * 16;
    if (this.#position + size > this.#limit) {
      const block = this.manager.allocate(segmentsFor(Math.max(size, WORKSPACE_CHUNK_BYTES)), this.owner);
      this.#held.push(block);
      this.#position = block.address;
      this.#limit = block.address + block.sizeBytes;
    }
    const address = this.#position;
    this.#position += size;
    this.memory.bytes.fill(0, address, address + size);
    return address;
  }

  /** An array with an element for each row of a batch. */
  reservePerRow(elementBytes: number): number {
    return this.reserve(elementBytes * this.batchRows);
  }

  cursor(): Cursor {
    return new Cursor(this.memory, this.reserve(CURSOR_BYTES));
  }

  scratch(initialBytes = SCRATCH_BYTES): Scratch {
    const scratch = new Scratch(this.manager, this.owner, this.cursor(), segmentsFor(initialBytes) * SEGMENT_BYTES);
    this.#held.push(scratch);
    return scratch;
  }

  release(): void {
    for (const held of this.#held.splice(0)) held.release();
    this.#limit = 0;
  }
}
