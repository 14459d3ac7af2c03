const Header = { written: 0, read: 1, isEnded: 2, isClosed: 3, words: 4 } as const;
const ENTRY_WORDS = 2;

/** In place of a buffer's number: what follows belongs to the split that `value` numbers. */
export const SPLIT_EVENT = -1;

export interface ChannelEntry {
  readonly buffer: number;
  /** The bytes in the buffer, or an event's value. */
  readonly value: number;
}

/**
 * A ring in shared memory from one producer to one consumer. Each side writes only its own words,
 * and publishes with a single store, so either can die at any point without blocking the other.
 */
export class Channel {
  readonly #capacity: number;

  /** `capacity` is a power of two, so that the counters may wrap. */
  static wordsFor(capacity: number): number {
    return Header.words + capacity * ENTRY_WORDS;
  }

  constructor(
    private readonly words: Int32Array,
    readonly producerTask: number,
    readonly consumerTask: number,
  ) {
    this.#capacity = (words.length - Header.words) / ENTRY_WORDS;
  }

  get length(): number {
    return (Atomics.load(this.words, Header.written) - Atomics.load(this.words, Header.read)) | 0;
  }

  get hasRoom(): boolean {
    return this.length < this.#capacity;
  }

  /** The producer has ended and everything has been taken. */
  get isExhausted(): boolean {
    return Atomics.load(this.words, Header.isEnded) !== 0 && this.length === 0;
  }

  /** The consumer wants no more. */
  get isClosed(): boolean {
    return Atomics.load(this.words, Header.isClosed) !== 0;
  }

  #slot(counter: number): number {
    return Header.words + (counter & (this.#capacity - 1)) * ENTRY_WORDS;
  }

  /** Only if there is room. */
  push(buffer: number, value: number): void {
    const written = this.words[Header.written];
    this.words[this.#slot(written)] = buffer;
    this.words[this.#slot(written) + 1] = value;
    Atomics.store(this.words, Header.written, written + 1);
  }

  take(): ChannelEntry | undefined {
    if (this.length === 0) return undefined;
    const read = this.words[Header.read];
    const entry = { buffer: this.words[this.#slot(read)], value: this.words[this.#slot(read) + 1] };
    Atomics.store(this.words, Header.read, read + 1);
    return entry;
  }

  end(): void {
    Atomics.store(this.words, Header.isEnded, 1);
  }

  close(): void {
    Atomics.store(this.words, Header.isClosed, 1);
  }
}
