import { concatenate } from '../base/bytes.js';
import type { ByteRange } from '../memory/cursor.js';
import type { MemoryBlock } from '../memory/memory-block.js';
import type { MemorySegment } from '../memory/memory-segment.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import { PagedInputView, PagedOutputView } from '../memory/paged-views.js';
import type { Scratch } from '../memory/scratch.js';
import type { Workspace } from '../memory/workspace.js';
import { FRAME_HEADER_BYTES } from '../types/columns/frame-codec.js';

/**
 * Collects a frame that spans buffers; the cut may fall inside its length too. The pieces go into
 * single segments, so that many channels can each hold one without fragmenting the memory.
 */
export class SpanningRecord {
  readonly #blocks: MemoryBlock[] = [];
  readonly #output = new PagedOutputView(this.#allocateSegments());

  constructor(private readonly workspace: Workspace) {}

  *#allocateSegments(): Generator<MemorySegment> {
    for (;;) {
      const block = this.workspace.manager.allocate(1, this.workspace.owner);
      this.#blocks.push(block);
      yield block.segment(0);
    }
  }

  get #missingBytes(): number {
    const { length } = this.#output;
    return FRAME_HEADER_BYTES - length + (length < FRAME_HEADER_BYTES ? 0 : this.#blocks[0].segment(0).getInt32(0));
  }

  get isComplete(): boolean {
    return this.#missingBytes === 0;
  }

  /** Takes as much of a buffer as belongs to the frame, and returns how much that is. */
  append({ address, length }: ByteRange): number {
    let taken = 0;
    while (taken < length && !this.isComplete) {
      const count = Math.min(length - taken, this.#missingBytes);
      this.#output.writeRange(this.workspace.memory, { address: address + taken, length: count });
      taken += count;
    }
    return taken;
  }

  /** What it has so far. */
  copy(): Uint8Array {
    const { memory } = this.workspace;
    return concatenate(this.#blocks.map(({ address }) => memory.range(address, SEGMENT_BYTES))).subarray(
      0,
      this.#output.length,
    );
  }

  /** Moves the complete frame into one piece. */
  moveTo(scratch: Scratch): ByteRange {
    const { length } = this.#output;
    const frame = { address: scratch.ensure(length), length };
    new PagedInputView(
      this.#blocks.map((block) => block.segment(0)),
      length,
    ).readRange(this.workspace.memory, frame);
    this.release();
    return frame;
  }

  release(): void {
    for (const block of this.#blocks) block.release();
  }
}
