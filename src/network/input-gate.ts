import { type Work, waitUntil } from '../base/work.js';
import type { Doorbells } from '../mailbox/doorbells.js';
import type { ByteRange } from '../memory/cursor.js';
import type { Scratch } from '../memory/scratch.js';
import type { WorkingNeed, Workspace } from '../memory/workspace.js';
import { type Channel, type ChannelEntry, SPLIT_EVENT } from './channel.js';
import type { NetworkBufferPool } from './network-buffer-pool.js';
import { SpanningRecord } from './spanning-record.js';

/** The consumer's side of an exchange: whole frames from all of its producers. */
export class InputGate {
  static readonly need: WorkingNeed = { scratches: 1 };
  readonly #spanning = new Map<Channel, SpanningRecord>();
  readonly #assembled: Scratch;

  constructor(
    private readonly workspace: Workspace,
    private readonly channels: readonly Channel[],
    private readonly network: NetworkBufferPool,
    private readonly doorbells: Doorbells,
  ) {
    this.#assembled = workspace.scratch();
  }

  /** Frames as they arrive, taking the channels in turn. */
  *read(): Work<ByteRange> {
    for (let open = this.channels; open.length > 0; open = open.filter((channel) => !channel.isExhausted)) {
      yield* waitUntil('idle', () => open.some(hasNews));
      for (const channel of open) {
        const entry = channel.take();
        if (entry) yield* this.#unpack(channel, entry);
      }
    }
  }

  /**
   * Frames in the order of their splits, each split preceded by its number. Every producer
   * announces its splits in rising order, so the lowest of those announced is the next.
   */
  *readInOrder(): Work<ByteRange | number> {
    const announced = new Map<Channel, number>();
    for (const channel of this.channels) yield* this.#readSplit(channel, announced);
    while (announced.size > 0) {
      const [channel, split] = [...announced].reduce((lowest, other) => (other[1] < lowest[1] ? other : lowest));
      announced.delete(channel);
      yield split;
      yield* this.#readSplit(channel, announced);
    }
  }

  /** Reads a channel up to its next announcement. */
  *#readSplit(channel: Channel, announced: Map<Channel, number>): Work<ByteRange> {
    while (!channel.isExhausted && !announced.has(channel)) {
      yield* waitUntil('idle', () => hasNews(channel));
      const entry = channel.take();
      if (entry?.buffer === SPLIT_EVENT) announced.set(channel, entry.value);
      if (entry) yield* this.#unpack(channel, entry);
    }
  }

  *#unpack(channel: Channel, entry: ChannelEntry): Generator<ByteRange> {
    try {
      if (entry.buffer !== SPLIT_EVENT)
        yield* this.#frames(channel, this.network.block.segment(entry.buffer).address, entry.value);
    } finally {
      this.#recycle(channel, entry);
    }
  }

  #recycle(channel: Channel, { buffer }: ChannelEntry): void {
    if (buffer === SPLIT_EVENT) this.doorbells.ringTask(channel.producerTask);
    else this.network.recycle(buffer);
  }

  *#frames(channel: Channel, address: number, length: number): Generator<ByteRange> {
    for (const end = address + length; address < end; ) {
      let spanning = this.#spanning.get(channel);
      const whole = spanning ? 0 : this.workspace.kernels.measureFrames(address, end - address, 0, 0);
      if (whole > 0) {
        yield { address, length: whole };
        address += whole;
        continue;
      }
      spanning ??= new SpanningRecord(this.workspace);
      this.#spanning.set(channel, spanning);
      address += spanning.append({ address, length: end - address });
      if (spanning.isComplete) {
        this.#spanning.delete(channel);
        yield spanning.moveTo(this.#assembled);
        this.#assembled.shrink();
      }
    }
  }

  /** Tells the producers that no more is wanted, and drops what they send until they have noticed. */
  *drain(): Work {
    for (const channel of this.channels) {
      channel.close();
      this.doorbells.ringTask(channel.producerTask);
    }
    yield* waitUntil('idle', () => {
      for (const channel of this.channels)
        for (let entry = channel.take(); entry; entry = channel.take()) this.#recycle(channel, entry);
      return this.channels.every((channel) => channel.isExhausted);
    });
  }

  close(): void {
    for (const spanning of this.#spanning.values()) spanning.release();
  }
}

function hasNews(channel: Channel): boolean {
  return channel.length > 0 || channel.isExhausted;
}
