import type { PageFile } from '../base/files.js';
import type { Work } from '../base/work.js';
import type { ByteRange } from '../memory/cursor.js';
import { STATE_PAGE_BYTES } from '../memory/generated/codes.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import type { Scratch } from '../memory/scratch.js';
import type { SpillSpace } from '../memory/spill.js';
import type { GroupRange } from './key-groups.js';
import { markGroups } from './key-groups.js';
import { StateKey } from './state-key.js';
import { type StateStore, StoreWord } from './state-store.js';
import { GROUP_OFFSETS, type StateTable, TreeWord } from './state-table.js';

/** Entries that one call passes over, wanted or not, so that the task is never away for long. */
const ENTRIES_PER_READ = 8192;

/**
 * A store as it was at one moment, for a checkpoint to read at leisure while the operator goes on.
 * Freezing copies nothing; a page is copied when it is first changed.
 */
export class FrozenView {
  /** For restoring too, which is over before anything is frozen. */
  readonly buffer: Scratch;
  #migrationBuffer: Scratch | undefined;
  /** By page: the number of its copy. The first ones are in `frames`, and the rest in the overflow. */
  readonly #copies = new Map<number, number>();
  readonly #frameCount: number;
  /** Where a copy from the overflow is read to. */
  readonly #staging: number;
  readonly #tree: number;
  readonly #resume: number;
  readonly #upper: number;
  #overflow: Pick<PageFile, 'read' | 'write'> | undefined;

  constructor(
    private readonly store: StateStore,
    private readonly words: Uint32Array,
    private readonly frames: ByteRange,
  ) {
    const { workspace, keyGroups } = store;
    this.buffer = workspace.scratch();
    this.#frameCount = frames.length / STATE_PAGE_BYTES;
    this.#staging = workspace.reserve(STATE_PAGE_BYTES);
    this.#tree = workspace.reserve(4 * TreeWord.count + Math.ceil(keyGroups / 8));
    this.#resume = workspace.reserve(StateKey.bytes);
    this.#upper = workspace.reserve(2);
  }

  /** A function may meet a state of an earlier format while `buffer` is in use. */
  get migrationBuffer(): Scratch {
    this.#migrationBuffer ??= this.store.workspace.scratch(SEGMENT_BYTES);
    return this.#migrationBuffer;
  }

  *open(spill: SpillSpace): Work {
    this.#overflow = yield* spill.createOverflow();
  }

  freeze(): void {
    this.words[StoreWord.epoch]++;
    this.words[StoreWord.frozenPages] = this.words[StoreWord.pageCount];
  }

  release(): void {
    this.words[StoreWord.frozenPages] = 0;
    this.#copies.clear();
    this.buffer.shrink();
  }

  preserve(page: number, address: number): void {
    if (this.#copies.has(page)) return;
    const { memory } = this.store.workspace;
    const copy = this.#copies.size;
    if (copy < this.#frameCount)
      memory.kernels.copyBytes(this.frames.address + copy * STATE_PAGE_BYTES, address, STATE_PAGE_BYTES);
    else this.#overflow?.write(memory.range(address, STATE_PAGE_BYTES), (copy - this.#frameCount) * STATE_PAGE_BYTES);
    this.#copies.set(page, copy);
  }

  preserved(page: number): number {
    const copy = this.#copies.get(page);
    if (copy === undefined) return 0;
    if (copy < this.#frameCount) return this.frames.address + copy * STATE_PAGE_BYTES;
    this.#overflow?.read(
      this.store.workspace.memory.range(this.#staging, STATE_PAGE_BYTES),
      (copy - this.#frameCount) * STATE_PAGE_BYTES,
    );
    return this.#staging;
  }

  /** The entries of some key groups as keyed frames, a buffer at a time. A buffer may be empty. */
  *read(table: StateTable, groups: readonly GroupRange[]): Generator<ByteRange> {
    const { memory } = this.store.workspace;
    const marks = memory.range(this.#tree + 4 * TreeWord.count, table.marks.length).fill(0);
    markGroups(marks, groups);
    memory.int32.set([table.root, GROUP_OFFSETS[table.spec.sharing], marks.byteOffset], this.#tree / 4);
    if (table.spec.sharing !== 'keyed') return yield* this.#scan(0);
    for (const [first, last] of groups) {
      memory.view.setUint16(this.#resume, first | 0x8000);
      memory.view.setUint16(this.#upper, last | 0x8000);
      yield* this.#scan(2);
    }
  }

  *#scan(boundBytes: number): Generator<ByteRange> {
    const { words, buffer, store } = this;
    for (let lowerBytes = boundBytes, hasMore = true; hasMore; ) {
      // The operator may have paused in the middle of a read of its own.
      const own = words.slice(StoreWord.resume, StoreWord.neededBytes + 1);
      words[StoreWord.resume] = this.#resume;
      words[StoreWord.isViewing] = 1;
      const count = store.workspace.kernels.readEntries(
        store.address,
        this.#tree,
        this.#resume,
        lowerBytes,
        this.#upper,
        boundBytes,
        ENTRIES_PER_READ,
        buffer.rewind(),
        0,
      );
      const neededBytes = words[StoreWord.neededBytes];
      lowerBytes = words[StoreWord.resumeLength];
      hasMore = neededBytes > 0 || count === ENTRIES_PER_READ;
      words[StoreWord.isViewing] = 0;
      words.set(own, StoreWord.resume);
      yield buffer.written;
      buffer.ensure(neededBytes);
    }
  }
}
