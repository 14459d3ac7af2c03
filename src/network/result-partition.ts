import { type Work, waitUntil } from '../base/work.js';
import type { Doorbells } from '../mailbox/doorbells.js';
import type { ByteRange, Cursor } from '../memory/cursor.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import type { Workspace } from '../memory/workspace.js';
import { type Channel, SPLIT_EVENT } from './channel.js';
import type { LocalBufferPool, NetworkBufferPool } from './network-buffer-pool.js';

interface Subpartition {
  readonly channel: Channel;
  /** The free part of the buffer being filled. */
  readonly cursor: Cursor;
  buffer: number | undefined;
}

/** The producer's side of an exchange: a stream of bytes to each consumer, cut into buffers. */
export class ResultPartition {
  readonly #subpartitions: Subpartition[];

  constructor(
    private readonly workspace: Workspace,
    channels: readonly Channel[],
    private readonly network: NetworkBufferPool,
    private readonly pool: LocalBufferPool,
    private readonly doorbells: Doorbells,
  ) {
    this.#subpartitions = channels.map((channel) => ({ channel, cursor: workspace.cursor(), buffer: undefined }));
  }

  get subpartitionCount(): number {
    return this.#subpartitions.length;
  }

  /** No consumer wants any more. */
  get isClosed(): boolean {
    return this.#subpartitions.every(({ channel }) => channel.isClosed);
  }

  /** Where to write for a consumer. It is valid until the next pause, during which it may be flushed. */
  *open(index: number): Work<never, Cursor> {
    const subpartition = this.#subpartitions[index];
    while (subpartition.buffer === undefined) {
      // A buffer is taken only when its channel has room for it, so flushing never has to wait.
      yield* waitUntil('backpressured', () => subpartition.channel.hasRoom && this.pool.isAvailable);
      subpartition.buffer = this.pool.request();
      if (subpartition.buffer !== undefined)
        subpartition.cursor.set(this.network.block.segment(subpartition.buffer).address, SEGMENT_BYTES);
    }
    return subpartition.cursor;
  }

  /** Appends bytes, across as many buffers as they take. */
  *write(index: number, { address, length }: ByteRange): Work {
    for (let offset = 0; offset < length; ) {
      const cursor = yield* this.open(index);
      const count = Math.min(length - offset, cursor.remaining);
      this.workspace.kernels.copyBytes(cursor.position, address + offset, count);
      cursor.position += count;
      offset += count;
      if (cursor.remaining === 0) this.flush(index);
    }
  }

  /** Hands the consumer what has been written. Returns false if that is nothing. */
  flush(index: number): boolean {
    const subpartition = this.#subpartitions[index];
    const { channel, cursor, buffer } = subpartition;
    if (buffer === undefined || cursor.remaining === SEGMENT_BYTES) return false;
    channel.push(buffer, SEGMENT_BYTES - cursor.remaining);
    subpartition.buffer = undefined;
    this.doorbells.ringTask(channel.consumerTask);
    return true;
  }

  flushAll(): void {
    for (const index of this.#subpartitions.keys()) this.flush(index);
  }

  *announceSplit(split: number): Work {
    this.flushAll();
    this.close();
    for (const { channel } of this.#subpartitions) {
      yield* waitUntil('backpressured', () => channel.hasRoom);
      channel.push(SPLIT_EVENT, split);
      this.doorbells.ringTask(channel.consumerTask);
    }
  }

  finish(): void {
    this.flushAll();
    for (const { channel } of this.#subpartitions) {
      channel.end();
      this.doorbells.ringTask(channel.consumerTask);
    }
  }

  /** Gives back the buffers that were not handed over. */
  close(): void {
    for (const subpartition of this.#subpartitions) {
      if (subpartition.buffer !== undefined) this.network.recycle(subpartition.buffer);
      subpartition.buffer = undefined;
    }
  }
}
