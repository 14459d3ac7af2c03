// Data that has left its producer and is not yet in a buffer of the consumer's: what a checkpoint held
// when the job was restored, and what an unaligned barrier has overtaken. It waits on disk.

import type { PageFile } from '../base/files.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import type { ChannelEvent } from './channel.js';

/** Up to a segment's worth of a channel's bytes. Frames may be cut anywhere. */
export interface SpilledBuffer {
  readonly kind: 'spilled';
  readonly slot: number;
  readonly length: number;
  /** Its channel, and the checkpoint that is writing it. */
  holders: number;
}

export type SpilledEntry = SpilledBuffer | ChannelEvent;

/** One gate's file, in slots that are used again. */
export class InFlightSpill {
  readonly #freeSlots: number[] = [];
  #slotCount = 0;

  constructor(private readonly file: Pick<PageFile, 'read' | 'write'>) {}

  get usedSlots(): number {
    return this.#slotCount - this.#freeSlots.length;
  }

  write(bytes: Uint8Array): SpilledBuffer {
    const slot = this.#freeSlots.pop() ?? this.#slotCount++;
    this.file.write(bytes, slot * SEGMENT_BYTES);
    return { kind: 'spilled', slot, length: bytes.length, holders: 1 };
  }

  /** Returns the part of `target` that it has filled. */
  read({ slot, length }: SpilledBuffer, target: Uint8Array): Uint8Array {
    this.file.read(target.subarray(0, length), slot * SEGMENT_BYTES);
    return target.subarray(0, length);
  }

  release(entry: SpilledEntry): void {
    if (entry.kind === 'spilled' && --entry.holders === 0) this.#freeSlots.push(entry.slot);
  }
}

/** One channel's entries, which it drains in order and at its own pace. */
export class RecoveredBuffers {
  readonly #entries = new Map<number, SpilledEntry>();
  #position = 0;

  constructor(readonly spill: InFlightSpill) {}

  /** How many entries have been drained. */
  get position(): number {
    return this.#position;
  }

  get size(): number {
    return this.#entries.size;
  }

  get next(): SpilledEntry | undefined {
    return this.#entries.get(this.#position);
  }

  add(entry: Uint8Array | ChannelEvent): void {
    const append = (own: SpilledEntry) => this.#entries.set(this.#position + this.size, own);
    if (!(entry instanceof Uint8Array)) append(entry);
    else
      for (let from = 0; from < entry.length; from += SEGMENT_BYTES)
        append(this.spill.write(entry.subarray(from, from + SEGMENT_BYTES)));
  }

  advance(): void {
    this.spill.release(this.next as SpilledEntry);
    this.#entries.delete(this.#position++);
  }

  /** The entries from a position on. They stay readable, however far the channel drains, until each is released. */
  retainFrom(position: number): SpilledEntry[] {
    const entries = [...this.#entries].flatMap(([number, entry]) => (number >= position ? [entry] : []));
    for (const entry of entries) if (entry.kind === 'spilled') entry.holders++;
    return entries;
  }
}
