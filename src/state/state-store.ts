import { KIB } from '../base/units.js';
import type { Work } from '../base/work.js';
import type { ByteRange } from '../memory/cursor.js';
import { ByteArrayInput } from '../memory/data-input.js';
import { ByteArrayOutput, type DataOutput } from '../memory/data-output.js';
import { CACHE_TAG_BYTES, CACHE_WAYS, STATE_PAGE_BYTES } from '../memory/generated/codes.js';
import type { MemoryBlock } from '../memory/memory-block.js';
import type { Scratch } from '../memory/scratch.js';
import type { SpillSpace } from '../memory/spill.js';
import type { WorkingNeed, Workspace } from '../memory/workspace.js';
import { FRAME_HEADER_BYTES, KEYED_FRAME_HEADER_BYTES } from '../types/columns/frame-codec.js';
import { checkKeyLength, StateKey } from './state-key.js';

/** The words of the PageStore in assembly/state/page-cache.ts. */
const Word = { resume: 6, resumeLength: 7, neededBytes: 8, count: 16 } as const;
/** Each level at least doubles the pages, of which there are at most 2^32. */
const PATH_BYTES = 8 * 64;
const NO_LIMIT = 2 ** 31 - 1;

export const STORE_MINIMUM_BYTES = 256 * KIB;
/** As a lower bound it comes before every key, and as an upper one every key starts with it. */
export const ANY_KEY: ByteRange = { address: 0, length: 0 };

/** Valid until the store is used again. */
export interface Entry {
  readonly key: ByteRange;
  readonly value: ByteArrayInput;
}

/** The keys from `lower` to the last that starts with `upper` or something below it. */
export interface KeySpan {
  readonly lower: ByteRange;
  readonly upper: ByteRange;
}

export function startingWith(prefix: ByteRange): KeySpan {
  return { lower: prefix, upper: prefix };
}

/** One operator's state: ordered tables in one block, which is a cache of a file once they outgrow it. */
export class StateStore {
  static readonly need: WorkingNeed = { scratches: 1, bytes: 32 * KIB };
  readonly address: number;
  readonly #words: Uint32Array;
  readonly #buffer: Scratch;
  readonly #output = new ByteArrayOutput();
  readonly #entry: { key: ByteRange; value: ByteArrayInput };

  constructor(
    readonly workspace: Workspace,
    block: MemoryBlock,
  ) {
    const { memory } = workspace;
    const sets = Math.floor(block.sizeBytes / (CACHE_WAYS * (STATE_PAGE_BYTES + CACHE_TAG_BYTES)));
    const tags = block.address + sets * CACHE_WAYS * STATE_PAGE_BYTES;
    memory.range(tags, sets * CACHE_WAYS * CACHE_TAG_BYTES).fill(0);
    this.address = workspace.reserve(4 * Word.count);
    this.#words = memory.uint32.subarray(this.address / 4, this.address / 4 + Word.count);
    const scratches = [STATE_PAGE_BYTES, 2 * StateKey.bytes, PATH_BYTES, StateKey.bytes];
    this.#words.set([block.address, tags, sets, ...scratches.map((bytes) => workspace.reserve(bytes))]);
    this.#buffer = workspace.scratch();
    this.#entry = { key: ANY_KEY, value: new ByteArrayInput(memory.bytes) };
  }

  /** Functions read state without waiting, so the file must be open before it is needed. */
  *open(spill: SpillSpace): Work {
    const file = yield* spill.createPages();
    const { memory } = this.workspace;
    memory.pageMovers.set(this.address, (page, address, writes) =>
      file[writes ? 'write' : 'read'](memory.range(address, STATE_PAGE_BYTES), page * STATE_PAGE_BYTES),
    );
  }

  createTable(): StateTable {
    return new StateTable(this, this.workspace.kernels.createTree(this.address));
  }

  /** What the next entry takes, if the last read stopped for lack of room; else 0. */
  get neededBytes(): number {
    return this.#words[Word.neededBytes];
  }

  /** Where the last read would go on. */
  saveResume(): Uint8Array {
    return this.workspace.memory.range(this.#words[Word.resume], this.#words[Word.resumeLength]).slice();
  }

  restoreResume(saved: Uint8Array): ByteRange {
    this.workspace.memory.bytes.set(saved, this.#words[Word.resume]);
    return { address: this.#words[Word.resume], length: saved.length };
  }

  /** For the value of the next `put`. */
  startValue(): DataOutput {
    this.#output.clear();
    return this.#output;
  }

  /** Moves that value into the linear memory, and forgets it. */
  takeValue(): ByteRange {
    const { bytes, length } = this.#output;
    this.#output.clear();
    this.#buffer.shrink();
    const [target, address] = [this.workspace.memory.bytes, this.#buffer.ensure(length)];
    // Making a view costs more than copying a few bytes.
    if (length > 64) target.set(bytes.subarray(0, length), address);
    else for (let index = 0; index < length; index++) target[address + index] = bytes[index];
    return { address, length };
  }

  readOne(table: StateTable, { lower, upper }: KeySpan, removes: boolean): Entry | undefined {
    while (table.read(lower, upper, 1, this.#buffer.rewind(), removes) === 0) {
      if (this.neededBytes === 0) return undefined;
      this.#buffer.ensure(this.neededBytes);
    }
    const { address, length } = this.#buffer.written;
    const entry = this.#entry;
    entry.key = keyOfFrame(this.workspace, address);
    entry.value.position = entry.key.address + entry.key.length;
    entry.value.limit = address + length;
    return entry;
  }

  close(): void {
    this.workspace.memory.pageMovers.delete(this.address);
  }
}

function keyOfFrame({ memory }: Workspace, frame: number): ByteRange {
  return { address: frame + KEYED_FRAME_HEADER_BYTES, length: memory.view.getInt32(frame + FRAME_HEADER_BYTES) };
}

function frameAfter({ memory }: Workspace, frame: number): number {
  return frame + FRAME_HEADER_BYTES + memory.view.getInt32(frame);
}

/** The key of each keyed frame, valid as long as its stretch of frames is. */
export function* keysOfFrames(workspace: Workspace, stretches: Iterable<ByteRange>): Generator<ByteRange> {
  for (const { address, length } of stretches)
    for (let frame = address; frame < address + length; frame = frameAfter(workspace, frame))
      yield keyOfFrame(workspace, frame);
}

/** Values by key, in the order of the keys' bytes. No key may be the start of another. */
export class StateTable {
  constructor(
    readonly store: StateStore,
    private readonly root: number,
  ) {}

  /** The value is what has been written since `store.startValue()`, if anything. Returns whether the key is new. */
  put(key: ByteRange): boolean {
    const { address, length } = this.store.takeValue();
    return this.#put(key, address, length);
  }

  #put(key: ByteRange, value: number, valueBytes: number): boolean {
    const { workspace, address } = this.store;
    checkKeyLength(key.length);
    return Boolean(workspace.kernels.putEntry(address, this.root, key.address, key.length, value, valueBytes));
  }

  putFrames({ address, length }: ByteRange): void {
    const { workspace } = this.store;
    for (let frame = address, next = 0; frame < address + length; frame = next) {
      const key = keyOfFrame(workspace, frame);
      next = frameAfter(workspace, frame);
      this.#put(key, key.address + key.length, next - key.address - key.length);
    }
  }

  /** Appends entries as keyed frames at a cursor, while they fit. Returns how many. */
  read(lower: ByteRange, upper: ByteRange, limit: number, cursor: number, removes: boolean): number {
    const { workspace, address } = this.store;
    checkKeyLength(lower.length - 1);
    return workspace.kernels.readEntries(
      address,
      this.root,
      lower.address,
      lower.length,
      upper.address,
      upper.length,
      limit,
      cursor,
      Number(removes),
    );
  }

  first(span: KeySpan, removes = false): Entry | undefined {
    return this.store.readOne(this, span, removes);
  }

  /** The first entry past those that `saved` was saved after. */
  firstAfter(saved: Uint8Array, upper: ByteRange): Entry | undefined {
    return this.first({ lower: this.store.restoreResume(saved), upper });
  }

  remove({ lower, upper }: KeySpan): number {
    return this.read(lower, upper, NO_LIMIT, 0, true);
  }

  /**
   * Appends all entries of a span to `buffer`, and yields how many each time that it stops. It stops before
   * the end only when the buffer is full, and the caller must then empty it. The bounds must stay as they are.
   */
  *scan({ lower, upper }: KeySpan, buffer: Scratch, removes: boolean): Generator<{ count: number; isFull: boolean }> {
    for (;;) {
      const count = this.read(lower, upper, NO_LIMIT, buffer.cursorAddress, removes);
      const { neededBytes } = this.store;
      const saved = neededBytes > 0 ? this.store.saveResume() : undefined;
      yield { count, isFull: saved !== undefined };
      if (!saved) return;
      buffer.ensure(neededBytes);
      buffer.rewind();
      lower = this.store.restoreResume(saved);
    }
  }

  /** The entries of a span as keyed frames, a buffer at a time. */
  *frames(span: KeySpan, buffer: Scratch, removes: boolean): Generator<ByteRange> {
    buffer.shrink();
    buffer.rewind();
    for (const { count } of this.scan(span, buffer, removes)) if (count > 0) yield buffer.written;
  }
}
