import { sum } from '../base/arrays.js';
import type { Clock } from '../base/clock.js';
import { type Work, waitUntil } from '../base/work.js';
import type { ByteRange } from '../memory/cursor.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import type { Scratch } from '../memory/scratch.js';
import type { WorkingNeed, Workspace } from '../memory/workspace.js';
import type { BufferDebloater } from './buffer-debloater.js';
import type { ChannelEvent } from './channel.js';
import type { InputChannel, ReceivedBuffer } from './input-channel.js';
import { SpanningRecord } from './spanning-record.js';
import { Watermark, WatermarkValve } from './watermark-valve.js';

export const GATE_FIGURES = [
  'bytes',
  'queuedBytes',
  'credit',
  'backlog',
  'floatingBuffers',
  'bufferSize',
  'estimatedTimeToConsumeMs',
] as const;

export type GateFigures = Record<(typeof GATE_FIGURES)[number], number>;

export function nameGateFigures(figures: Float64Array): GateFigures {
  return Object.fromEntries(GATE_FIGURES.map((name, index) => [name, figures[index]])) as GateFigures;
}

export interface GateSettings {
  /** It reads one producer at a time, in the order of their splits. */
  readonly isOrdered: boolean;
  /** See WatermarkValve. */
  readonly isInStep?: boolean | undefined;
  readonly debloater: BufferDebloater | undefined;
  readonly clock: Clock;
  /** In the order of GATE_FIGURES. */
  readonly figures: Float64Array;
}

type GateItem = ByteRange | ChannelEvent | Watermark;

function toWatermark({ kind, value }: ChannelEvent): Watermark {
  return new Watermark(value, kind === 'idle');
}

/** The consumer's side of an exchange: whole frames from all of its producers. */
export class InputGate {
  static readonly need: WorkingNeed = { scratches: 1 };
  readonly #spanning = new Map<InputChannel, SpanningRecord>();
  readonly #assembled: Scratch;
  /** The channels that may take floating buffers. One that is not being read could sit on all of them. */
  #wanted: ReadonlySet<InputChannel> = new Set();
  readonly #orderedValve = new WatermarkValve<InputGate>([this]);
  #firstToReceive = 0;
  #bytes = 0;
  /** Since the debloater was last asked: the bytes consumed, when that was, and the time spent waiting for input. */
  readonly #period = { bytes: 0, startMs: 0, idleMs: 0 };

  constructor(
    private readonly workspace: Workspace,
    private readonly channels: readonly InputChannel[],
    private readonly settings: GateSettings,
  ) {
    this.#assembled = workspace.scratch();
    this.#announceSize();
  }

  #announceSize(): void {
    const { debloater } = this.settings;
    for (const { ring } of this.channels) if (ring && debloater) ring.bufferSize = debloater.bufferSize;
  }

  /** Receives whatever there is credit for. The task calls this even while it cannot read. */
  poll(): void {
    const { channels } = this;
    // Starting elsewhere each time shares the floating buffers out.
    const first = this.#firstToReceive++;
    for (let offset = 0; offset < channels.length; offset++) {
      const channel = channels[(first + offset) % channels.length];
      channel.receive(this.#wanted.has(channel), this.settings.isOrdered);
    }
    this.#updateFigures();
  }

  #updateFigures(): void {
    const { debloater, figures } = this.settings;
    let [queuedBytes, credit, backlog, floating] = [0, 0, 0, 0];
    for (const channel of this.channels) {
      credit += channel.credit;
      backlog += channel.backlog;
      for (const item of channel.received) {
        if (item.kind !== 'buffer') continue;
        queuedBytes += item.length;
        floating += Number(item.isFloating);
      }
    }
    figures.set([
      this.#bytes,
      queuedBytes,
      credit,
      backlog,
      floating,
      debloater?.bufferSize ?? SEGMENT_BYTES,
      debloater?.estimatedTimeToConsumeMs ?? 0,
    ]);
  }

  #debloat(consumedBytes: number): void {
    const { debloater, clock } = this.settings;
    const period = this.#period;
    period.bytes += consumedBytes;
    const elapsedMs = clock.elapsed() - period.startMs;
    if (!debloater || elapsedMs < debloater.periodMs || elapsedMs <= period.idleMs) return;
    const buffersInUse = sum(this.channels.map(({ backlog, received }) => backlog + received.length));
    if (debloater.recalculate(Math.floor((1000 * period.bytes) / (elapsedMs - period.idleMs)), buffersInUse))
      this.#announceSize();
    Object.assign(period, { bytes: 0, startMs: period.startMs + elapsedMs, idleMs: 0 });
  }

  *#waitFor(channels: readonly InputChannel[]): Work {
    const { clock } = this.settings;
    const startMs = clock.elapsed();
    yield* waitUntil('idle', () => {
      this.poll();
      return channels.some((channel) => channel.received.length > 0 || channel.isExhausted);
    });
    this.#period.idleMs += clock.elapsed() - startMs;
  }

  /** Frames and watermarks: as they arrive, or if the gate is ordered, each split after its own event. */
  read(): Work<GateItem> {
    this.#period.startMs = this.settings.clock.elapsed();
    return this.settings.isOrdered ? this.#readInOrder() : this.#readAny();
  }

  *#readAny(): Work<GateItem> {
    this.#wanted = new Set(this.channels);
    const valve = new WatermarkValve(this.channels, this.settings.isInStep);
    for (let open = this.channels; open.length > 0; ) {
      yield* this.#waitFor(open);
      for (const channel of open) {
        const item = channel.received.shift();
        if (item?.kind === 'buffer') yield* this.#unpack(channel, item);
        else if (item) yield* valve.update(channel, toWatermark(item));
      }
      const ended = open.filter((channel) => channel.isExhausted);
      if (ended.length > 0) open = open.filter((channel) => !ended.includes(channel));
      for (const channel of ended) yield* valve.finish(channel);
    }
  }

  /** Every producer announces its splits in rising order, so the lowest of those announced is the next. */
  *#readInOrder(): Work<GateItem> {
    const announced = new Map<InputChannel, ChannelEvent>();
    for (const channel of this.channels) yield* this.#readSplit(channel, announced);
    while (announced.size > 0) {
      const [channel, event] = [...announced].reduce((lowest, other) =>
        other[1].value < lowest[1].value ? other : lowest,
      );
      announced.delete(channel);
      yield event;
      yield* this.#readSplit(channel, announced);
    }
  }

  /** Reads a channel up to its next announcement. The records of all channels are one stream, and so are their watermarks. */
  *#readSplit(channel: InputChannel, announced: Map<InputChannel, ChannelEvent>): Work<GateItem> {
    this.#wanted = new Set([channel]);
    while (!channel.isExhausted && !announced.has(channel)) {
      yield* this.#waitFor([channel]);
      const item = channel.received.shift();
      if (item?.kind === 'buffer') yield* this.#unpack(channel, item);
      else if (item?.kind === 'failure') channel.ring?.reachFailure();
      else if (item?.kind === 'split') announced.set(channel, item);
      else if (item) yield* this.#orderedValve.update(this, toWatermark(item));
    }
    this.#wanted = new Set();
  }

  *#unpack(channel: InputChannel, received: ReceivedBuffer): Generator<ByteRange> {
    try {
      yield* this.#frames(channel, received.buffer.address, received.length);
    } finally {
      channel.recycle(received);
    }
    this.#bytes += received.length;
    this.#debloat(received.length);
  }

  *#frames(channel: InputChannel, address: number, length: number): Generator<ByteRange> {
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
    for (const { ring } of this.channels) ring?.close();
    yield* waitUntil('idle', () => this.channels.filter((channel) => !channel.discard()).length === 0);
    this.#updateFigures();
  }

  close(): void {
    for (const channel of this.channels) channel.close();
    for (const spanning of this.#spanning.values()) spanning.release();
  }
}
