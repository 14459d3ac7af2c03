import { concatenate } from '../../base/bytes.js';
import { type Clock, settlesWithin } from '../../base/clock.js';
import { describeValue } from '../../base/describe.js';
import { describeThrown, InputError, MillraceError } from '../../base/errors.js';

/** The first bytes of an input. */
export interface Head {
  readonly bytes: Uint8Array;
  /** There are no more. */
  readonly isComplete: boolean;
}

/** How long a live stream may keep planning waiting for a larger sample. */
const SAMPLE_PATIENCE_MS = 100;

const SMALLEST_HEAD_BYTES = 512;

/** An input that can be read only once. What planning looks at is kept for the reader. */
export class ByteStream {
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  #isEnded = false;
  #stopListening = () => {};
  #pending: Promise<void> | undefined;
  /** Half of a surrogate pair at the end of a chunk of text. */
  #carried = '';

  constructor(
    readonly name: string,
    private readonly chunks: AsyncIterator<unknown>,
    private readonly clock: Clock,
    /** A live stream may pause for any length of time; a file's next bytes are always on their way. */
    readonly isLive: boolean,
  ) {}

  #fetch(): Promise<void> {
    this.#pending ??= this.chunks.next().then(
      ({ done, value }) => {
        this.#isEnded = done === true;
        const bytes = this.#toBytes(done ? '' : value);
        this.#held.push(bytes);
        this.#heldBytes += bytes.length;
        this.#pending = undefined;
      },
      (error) => {
        throw error instanceof MillraceError
          ? error
          : new InputError({ file: this.name }, `reading failed: ${describeThrown(error)}`);
      },
    );
    return this.#pending;
  }

  #toBytes(chunk: unknown): Uint8Array {
    // The stream may reuse its buffer, and a Node Buffer's own slice is no copy.
    if (chunk instanceof Uint8Array) return new Uint8Array(chunk);
    if (typeof chunk !== 'string')
      throw new InputError({ file: this.name }, `it gave ${describeValue(chunk)}. It must give bytes or text.`);
    const text = this.#carried + chunk;
    this.#carried = !this.#isEnded && /[\ud800-\udbff]$/.test(text) ? text.slice(-1) : '';
    return new TextEncoder().encode(text.slice(0, text.length - this.#carried.length));
  }

  /** Waits for `neededBytes`, and for a short while for `wantedBytes`. */
  async peek(wantedBytes: number, neededBytes: number): Promise<Head> {
    while (!this.#isEnded && this.#heldBytes < (this.isLive ? neededBytes : Math.max(wantedBytes, neededBytes)))
      await this.#fetch();
    const deadline = this.clock.elapsed() + SAMPLE_PATIENCE_MS;
    while (!this.#isEnded && this.#heldBytes < wantedBytes) {
      const fetching = this.#fetch();
      if (
        this.clock.elapsed() > deadline ||
        !(await settlesWithin(this.clock, deadline - this.clock.elapsed(), fetching))
      )
        break;
      await fetching;
    }
    this.#pending?.catch(() => {});
    this.#held = [concatenate(this.#held)];
    // What is guessed should not depend on how much happens to have arrived.
    const bytes = this.#held[0].subarray(0, Math.max(wantedBytes, neededBytes, SMALLEST_HEAD_BYTES));
    return { bytes, isComplete: this.#isEnded && bytes.length === this.#heldBytes };
  }

  /** The next bytes from the start on, or undefined at the end. */
  async next(): Promise<Uint8Array | undefined> {
    if (this.#held.length === 0 && !this.#isEnded) await this.#fetch();
    return this.#held.shift();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (let chunk = await this.next(); chunk; chunk = await this.next()) yield chunk;
  }

  /** Calls `release` if the job ends before this stream is closed. */
  closeOn(signal: AbortSignal, release: () => void): void {
    signal.addEventListener('abort', release);
    this.#stopListening = () => signal.removeEventListener('abort', release);
  }

  close(): void {
    this.#stopListening();
    if (!this.#isEnded) Promise.resolve(this.chunks.return?.()).catch(() => {});
  }
}
