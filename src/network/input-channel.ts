import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import { BufferConsumer } from './buffer-builder.js';
import type { Channel, ChannelEvent } from './channel.js';
import type { LocalBufferPool } from './local-buffer-pool.js';
import type { NetworkBuffer } from './network-buffer.js';
import type { NetworkBufferPool } from './network-buffer-pool.js';
import type { DiskReader } from './tiered/disk-reader.js';

/** One of the consumer's buffers, and how much it holds. */
export interface ReceivedBuffer {
  readonly kind: 'buffer';
  readonly buffer: NetworkBuffer;
  readonly isFloating: boolean;
  length: number;
}

/** Events take no credit, so without a bound they could pile up in front of a consumer that is held up. */
const MOST_RECEIVED = 512;

/**
 * The consumer's end of one producer. Data moves only against credit, which is an empty buffer of the
 * consumer's: one of the channel's exclusive ones or, while the producer has a backlog, one that floats
 * between the gate's channels. Each move frees a buffer of the producer's, so credit is what it runs on.
 */
export class InputChannel {
  readonly received: (ReceivedBuffer | ChannelEvent)[] = [];
  readonly #exclusive: NetworkBuffer[];
  /** The buffer at the head of the ring. */
  #consumer: BufferConsumer | undefined;
  /** The buffer that the last of its bytes went to, which more of them may join. */
  #growing: ReceivedBuffer | undefined;
  #announcedFiles = 0;
  #hasEnded = false;

  /** Without a ring, everything comes from disk. */
  constructor(
    readonly ring: Channel | undefined,
    private readonly disk: DiskReader | undefined,
    private readonly network: NetworkBufferPool,
    private readonly floating: LocalBufferPool,
    exclusive: readonly NetworkBuffer[],
  ) {
    this.#exclusive = [...exclusive];
  }

  /** Exclusive buffers that are empty. Floating ones are taken only when there is data to fill them. */
  get credit(): number {
    return this.#exclusive.length;
  }

  get backlog(): number {
    return this.ring?.backlog ?? 0;
  }

  get isExhausted(): boolean {
    return this.#hasEnded && this.received.length === 0;
  }

  /** Takes what its credit allows. With `mayFloat` false, or past the start of a split if `stopsAtSplits`, it uses no floating buffers. */
  receive(mayFloat: boolean, stopsAtSplits: boolean): void {
    for (let isMoving = !this.#hasEnded; isMoving && this.received.length < MOST_RECEIVED; ) {
      const floats = mayFloat && !(stopsAtSplits && this.received.some(({ kind }) => kind === 'split'));
      // The order of the reads matters: whatever was written before the end is seen after it.
      const isOver = this.ring ? this.ring.isExhausted : this.disk?.files.isFinished;
      const onDisk = this.disk
        ? this.disk.peek(isOver || !this.ring ? this.disk.files.count : this.#announcedFiles)
        : null;
      if (onDisk === null && isOver) this.#hasEnded = true;
      isMoving =
        onDisk === null
          ? !isOver && this.#receiveFromRing(floats)
          : onDisk !== undefined && this.#receiveFromDisk(onDisk, floats);
    }
  }

  #takeCredit(floats: boolean): ReceivedBuffer | undefined {
    const exclusive = this.#exclusive.pop();
    const buffer = exclusive ?? (floats && this.floating.isAvailable() ? this.floating.request() : undefined);
    const received = buffer && ({ kind: 'buffer', buffer, isFloating: !exclusive, length: 0 } as ReceivedBuffer);
    if (received) this.received.push(received);
    return received;
  }

  #receiveFromRing(floats: boolean): boolean {
    const entry = this.ring?.peek();
    if (!entry) return false;
    if (entry.kind === 'files') this.#announcedFiles = entry.value;
    else if (entry.kind !== 'buffer') this.received.push(entry);
    else if (!this.#receiveBuffer(entry, floats)) return false;
    this.ring?.pop();
    return true;
  }

  /** Copies what has been committed. Returns whether that was the last of the buffer. */
  #receiveBuffer(entry: Parameters<NetworkBufferPool['adopt']>[0], floats: boolean): boolean {
    this.#consumer ??= new BufferConsumer(this.network.adopt(entry));
    if (this.#consumer.readableBytes > 0) {
      const target = this.#growing && this.#growing === this.received.at(-1) ? this.#growing : this.#takeCredit(floats);
      if (!target) return false;
      const slice = this.#consumer.build();
      const { memory, address } = target.buffer;
      memory.kernels.copyBytes(address + target.length, slice.bytes.byteOffset, slice.length);
      target.length += slice.length;
      slice.recycle();
      this.#growing = target;
    }
    if (!this.#consumer.isFinished) return false;
    this.#consumer.close();
    this.#consumer = undefined;
    this.#growing = undefined;
    return true;
  }

  #receiveFromDisk(next: ChannelEvent | 'data', floats: boolean): boolean {
    const disk = this.disk as DiskReader;
    if (next !== 'data') {
      this.received.push(next);
      disk.skip();
      return true;
    }
    // A file is opened only for a channel that is being read, so that it is soon closed again.
    const target = floats && this.floating.isAvailable() && disk.prepare() ? this.#takeCredit(true) : undefined;
    if (target) target.length = disk.readInto(target.buffer.memory.range(target.buffer.address, SEGMENT_BYTES));
    return target !== undefined;
  }

  /** The buffer has been read, and is credit again. */
  recycle({ buffer, isFloating }: ReceivedBuffer): void {
    if (isFloating) buffer.recycle();
    else this.#exclusive.push(buffer);
  }

  /** Drops everything that has arrived so far. Returns whether the producer has ended, or need not be waited for. */
  discard(): boolean {
    this.close();
    for (let entry = this.ring?.peek(); entry; entry = this.ring?.peek()) {
      if (entry.kind === 'buffer') this.network.adopt(entry).recycle();
      this.ring?.pop();
    }
    return this.ring?.isExhausted ?? true;
  }

  /** A buffer that is still in the ring keeps its reference, for whoever empties that. */
  close(): void {
    for (const item of this.received.splice(0)) if (item.kind === 'buffer') this.recycle(item);
    this.#consumer = undefined;
    this.#hasEnded = true;
    this.disk?.close();
  }
}
