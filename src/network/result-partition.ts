import type { Pause, Work } from '../base/work.js';
import type { LinearMemory } from '../memory/linear-memory.js';
import type { BufferBuilder } from './buffer-builder.js';
import type { ChannelEvent } from './channel.js';

/** In place of a subpartition: all of them. */
export const BROADCAST = -1;

/** The producer's side of an exchange: a stream of frames and events to each consumer. */
export interface ResultPartition {
  readonly subpartitionCount: number;
  /** No consumer wants any more. */
  readonly isClosed: boolean;
  /** Some consumer wants the task to begin nothing new. */
  readonly isHeld?: boolean;
  /** `frames` are whole. */
  write(subpartition: number, frames: Uint8Array): Work;
  /** To all consumers. */
  writeEvent(event: ChannelEvent): Work;
  /** Shows the consumers what has been written, as far as that takes no waiting. */
  flush(): void;
  finish(): Iterable<Pause>;
  /** Gives back the buffers that were not handed over. */
  close(): void;
}

/** How many leading bytes, no more than `room`, are whole records. */
export type RecordCutter = (bytes: Uint8Array, room: number) => number;

export const ONE_RECORD: RecordCutter = (bytes, room) => (bytes.length <= room ? bytes.length : 0);
export const ANYWHERE: RecordCutter = (bytes, room) => Math.min(bytes.length, room);

/** For frames in the linear memory. */
export function frameCutter({ kernels }: LinearMemory): RecordCutter {
  return (bytes, room) => (bytes.length <= room ? bytes.length : kernels.measureFrames(bytes.byteOffset, room, 0, 0));
}

/** Cuts records into buffers. A record starts a new buffer unless it fits, and spans only if it is longer than one. */
export class RecordPacker {
  /** What is left of a record that spans buffers. */
  #spanning = 0;

  constructor(
    private bytes: Uint8Array,
    private readonly cut: RecordCutter,
    /** The length of the first record. */
    private readonly lengthOf = (bytes: Uint8Array) => bytes.length,
  ) {}

  get isDone(): boolean {
    return this.bytes.length === 0;
  }

  get isInsideRecord(): boolean {
    return this.#spanning > 0;
  }

  /** Appends what fits, and says whether the builder can take no more. */
  fill(builder: BufferBuilder): boolean {
    while (!this.isDone && !builder.isFull) {
      let count = this.#spanning || this.cut(this.bytes, builder.writableBytes);
      if (count === 0 && builder.length > 0) return true;
      if (count === 0) {
        count = this.lengthOf(this.bytes);
        this.#spanning = count;
      }
      const appended = builder.append(this.bytes.subarray(0, count));
      this.#spanning = Math.max(0, this.#spanning - appended);
      this.bytes = this.bytes.subarray(appended);
    }
    return builder.isFull;
  }
}

export function frameLength(bytes: Uint8Array): number {
  return 4 + ((bytes[0] << 24) | (bytes[1] << 16) | (bytes[2] << 8) | bytes[3]);
}
