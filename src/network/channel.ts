import { SEGMENT_BYTES } from '../memory/memory-segment.js';

enum Header {
  written = 0,
  read = 1,
  isEnded = 2,
  isClosed = 3,
  bufferSize = 4,
  isFailureReached = 5,
  isHeld = 6,
  credit = 7,
  floating = 8,
  queuedBytes = 9,
  sentBarrier = 10,
  arrivedBarrier = 11,
  watermark = 12,
  isIdle = 14,
  words = 16,
}
const ENTRY_WORDS = 4;

/** For whoever watches the job. */
export interface ChannelFigures {
  /** Exclusive buffers that are empty, and floating ones that hold data. */
  readonly credit: number;
  readonly floating: number;
  readonly queuedBytes: number;
  /** Entries that wait at the producer. */
  readonly backlog: number;
  /** The last checkpoint whose barrier has been sent, and the last whose barrier has arrived. */
  readonly sentBarrier: number;
  readonly arrivedBarrier: number;
  /** The last that the consumer has read. */
  readonly watermark: number | null;
  readonly isIdle: boolean;
}

/** In the word `isIdle`, so that zeros mean that there has been no watermark. */
enum Activity {
  unknown = 0,
  active = 1,
  idle = 2,
}

/** Something that keeps its place among the records. */
export interface ChannelEvent {
  /**
   * `split`: what follows belongs to the split that `value` numbers. `files`: next come the producer's
   * files up to that number. `failure`: the producer has failed here, in case that still matters.
   * `watermark` and `idle`: event time has reached `value`, and the producer is active or idle. `barrier`: what
   * follows comes after that checkpoint. `overtaking`: the same, for an unaligned one.
   */
  readonly kind: (typeof EVENT_KINDS)[number];
  readonly value: number;
}

export const EVENT_KINDS = ['split', 'files', 'failure', 'watermark', 'idle', 'barrier', 'overtaking'] as const;

export type ChannelEntry =
  ChannelEvent | { readonly kind: 'buffer'; readonly index: number; readonly generation: number };

/**
 * A ring in shared memory from one producer to one consumer. Each side writes only its own words,
 * and publishes with a single store, so either can die at any point without blocking the other.
 */
export class Channel {
  readonly #capacity: number;
  readonly #values: Float64Array;

  /** `capacity` is a power of two, so that the counters may wrap. */
  static wordsFor(capacity: number): number {
    return Header.words + capacity * ENTRY_WORDS;
  }

  constructor(
    private readonly words: Int32Array,
    readonly wakeProducer: () => void,
    readonly wakeConsumer: () => void,
  ) {
    this.#capacity = (words.length - Header.words) / ENTRY_WORDS;
    this.#values = new Float64Array(words.buffer, words.byteOffset, words.length / 2);
  }

  /** The entries that the consumer has not finished with. */
  get backlog(): number {
    return (Atomics.load(this.words, Header.written) - Atomics.load(this.words, Header.read)) | 0;
  }

  get room(): number {
    return this.#capacity - this.backlog;
  }

  /** The producer has ended and everything has been taken. */
  get isExhausted(): boolean {
    return Atomics.load(this.words, Header.isEnded) !== 0 && this.backlog === 0;
  }

  /** The consumer wants no more. */
  get isClosed(): boolean {
    return Atomics.load(this.words, Header.isClosed) !== 0;
  }

  get isFailureReached(): boolean {
    return Atomics.load(this.words, Header.isFailureReached) !== 0;
  }

  /** The consumer has data on disk, so the room in the ring is no invitation. Otherwise each unaligned checkpoint would add to that data. */
  get isHeld(): boolean {
    return Atomics.load(this.words, Header.isHeld) !== 0;
  }

  set isHeld(isHeld: boolean) {
    if (Atomics.exchange(this.words, Header.isHeld, Number(isHeld)) !== 0 && !isHeld) this.wakeProducer();
  }

  /** How full the consumer wants its buffers. */
  get bufferSize(): number {
    return Atomics.load(this.words, Header.bufferSize) || SEGMENT_BYTES;
  }

  set bufferSize(bytes: number) {
    Atomics.store(this.words, Header.bufferSize, bytes);
  }

  #slot(counter: number): number {
    return Header.words + (counter & (this.#capacity - 1)) * ENTRY_WORDS;
  }

  /** Only if there is room. A buffer's entry carries one reference to it. */
  push(entry: ChannelEntry): void {
    const written = this.words[Header.written];
    const slot = this.#slot(written);
    this.words[slot] = entry.kind === 'buffer' ? entry.index : ~EVENT_KINDS.indexOf(entry.kind);
    this.#values[slot / 2 + 1] = entry.kind === 'buffer' ? entry.generation : entry.value;
    Atomics.store(this.words, Header.written, written + 1);
    if (entry.kind === 'barrier' || entry.kind === 'overtaking') this.words[Header.sentBarrier] = entry.value;
  }

  showBuffers(credit: number, floating: number, queuedBytes: number): void {
    const { words } = this;
    // The producer reads this cache line, so it is left alone unless something has changed.
    if (
      words[Header.credit] === credit &&
      words[Header.floating] === floating &&
      words[Header.queuedBytes] === queuedBytes
    )
      return;
    words[Header.credit] = credit;
    words[Header.floating] = floating;
    words[Header.queuedBytes] = queuedBytes;
  }

  showBarrier(id: number): void {
    this.words[Header.arrivedBarrier] = id;
  }

  showWatermark({ kind, value }: ChannelEvent): void {
    this.#values[Header.watermark / 2] = value;
    this.words[Header.isIdle] = kind === 'idle' ? Activity.idle : Activity.active;
  }

  get figures(): ChannelFigures {
    const { words, backlog } = this;
    const time = this.#values[Header.watermark / 2];
    return {
      credit: words[Header.credit],
      floating: words[Header.floating],
      queuedBytes: words[Header.queuedBytes],
      backlog,
      sentBarrier: words[Header.sentBarrier],
      arrivedBarrier: words[Header.arrivedBarrier],
      watermark: words[Header.isIdle] !== Activity.unknown && Number.isFinite(time) ? time : null,
      isIdle: words[Header.isIdle] === Activity.idle,
    };
  }

  peek(): ChannelEntry | undefined {
    if (this.backlog === 0) return undefined;
    const slot = this.#slot(this.words[Header.read]);
    const [tag, value] = [this.words[slot], this.#values[slot / 2 + 1]];
    return tag < 0 ? { kind: EVENT_KINDS[~tag], value } : { kind: 'buffer', index: tag, generation: value };
  }

  pop(): void {
    Atomics.add(this.words, Header.read, 1);
    this.wakeProducer();
  }

  end(): void {
    Atomics.store(this.words, Header.isEnded, 1);
    this.wakeConsumer();
  }

  close(): void {
    Atomics.store(this.words, Header.isClosed, 1);
    this.wakeProducer();
  }

  reachFailure(): void {
    Atomics.store(this.words, Header.isFailureReached, 1);
    this.wakeProducer();
  }
}
