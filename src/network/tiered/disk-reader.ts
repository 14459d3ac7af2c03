import { spillFileChanged } from '../../base/errors.js';
import type { Files, ReadableFile } from '../../base/files.js';
import { SEGMENT_BYTES } from '../../memory/memory-segment.js';
import { type ChannelEvent, EVENT_KINDS } from '../channel.js';
import type { ShuffleFiles } from './shuffle-files.js';

/** Keeps the files that one gate has open few, however many producers there are. */
export class FileAllowance {
  left = 4;
}

/** Reads one subpartition from a producer's files. It never waits: while a file opens, it has nothing yet. */
export class DiskReader {
  /** The number of the file being read. */
  #number = -1;
  #entries = new Float64Array();
  #next = 0;
  #data: ReadableFile | undefined;
  #isOpening = false;
  #isClosed = false;
  #failure: { error: unknown } | undefined;

  constructor(
    private readonly host: Files,
    readonly files: ShuffleFiles,
    private readonly subpartition: number,
    private readonly allowance: FileAllowance,
    private readonly wake: () => void,
  ) {}

  /** What comes next in the first `count` files: undefined while that is being found out, null if nothing. */
  peek(count: number): ChannelEvent | 'data' | null | undefined {
    if (this.#failure) throw this.#failure.error;
    if (this.#isOpening) return undefined;
    if (this.#next < this.#entries.length) {
      const offset = this.#entries[this.#next];
      return offset >= 0 ? 'data' : { kind: EVENT_KINDS[~offset], value: this.#entries[this.#next + 1] };
    }
    if (this.#number + 1 >= count) return null;
    if (this.allowance.left > 0) this.#open(this.files.indexPath(++this.#number), (file) => this.#loadIndex(file));
    return undefined;
  }

  /** Whether the data that `peek` has announced can be read now. If not, its file is on its way. */
  prepare(): boolean {
    if (!this.#data && this.allowance.left > 0) {
      this.#open(this.files.dataPath(this.#number), (file) => {
        this.#data = file;
      });
    }
    return this.#data !== undefined;
  }

  #open(path: string, use: (file: ReadableFile) => void): void {
    this.#isOpening = true;
    this.allowance.left--;
    const opened = (file: ReadableFile) => (this.#isClosed ? file.close() : use(file));
    this.host
      .open(path)
      .then(opened)
      .catch((error) => {
        this.#failure = { error };
      })
      .then(() => {
        this.#isOpening = false;
        this.wake();
      });
  }

  #read(file: ReadableFile, target: Uint8Array, position: number): void {
    if (file.read(target, position) !== target.length) throw spillFileChanged(this.files.dataPath(this.#number));
  }

  #loadIndex(file: ReadableFile): void {
    try {
      const bounds = new Float64Array(2);
      this.#read(file, new Uint8Array(bounds.buffer), 8 * this.subpartition);
      this.#entries = new Float64Array(bounds[1] - bounds[0]);
      this.#read(file, new Uint8Array(this.#entries.buffer), 8 * bounds[0]);
      this.#next = 0;
    } finally {
      file.close();
      this.allowance.left++;
    }
  }

  /** Fills as much of a buffer as the next stretch has, and returns how much that is. */
  readInto(target: Uint8Array): number {
    const entries = this.#entries;
    const length = Math.min(target.length, entries[this.#next + 1], SEGMENT_BYTES);
    this.#read(this.#data as ReadableFile, target.subarray(0, length), entries[this.#next]);
    entries[this.#next] += length;
    entries[this.#next + 1] -= length;
    if (entries[this.#next + 1] === 0) this.skip();
    return length;
  }

  /** Moves past the next entry. The file is closed unless more data follows, since an event may make the gate turn elsewhere. */
  skip(): void {
    this.#next += 2;
    if (!(this.#entries[this.#next] >= 0)) this.#closeData();
  }

  #closeData(): void {
    if (!this.#data) return;
    this.#data.close();
    this.#data = undefined;
    this.allowance.left++;
    this.wake();
  }

  close(): void {
    this.#isClosed = true;
    this.#closeData();
  }
}
