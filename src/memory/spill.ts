import { StorageError, spillFileChanged } from '../base/errors.js';
import type { FileRange, Files, PageFile, ReadableFile, WritableFile } from '../base/files.js';
import { type Work, wait } from '../base/work.js';
import type { ByteRange } from './cursor.js';
import type { LinearMemory } from './linear-memory.js';
import type { MemoryBlock } from './memory-block.js';
import { type MemoryManager, segmentsFor } from './memory-manager.js';
import type { MemorySegment } from './memory-segment.js';
import { PagedOutputView } from './paged-views.js';
import { SCRATCH_BYTES } from './scratch.js';

function cannotSpill(): StorageError {
  return new StorageError(
    'The data does not fit in the memory budget, and this thread cannot spill to disk. ' +
      'Raise the memory, or run the job on workers of a page that has the origin private file system.',
  );
}

/** Where one operator of one task puts what does not fit in memory. It closes whatever is left open. */
export class SpillSpace {
  readonly #open = new Set<{ close(): void }>();
  #fileCount = 0;

  constructor(
    private readonly files: Files,
    private readonly manager: MemoryManager,
    private readonly ownerId: number,
    private readonly pathPrefix: string,
    private readonly countBytes: (bytes: number) => void,
  ) {}

  /** A writer takes one scratch buffer's worth of working memory. */
  *create(path = `${this.pathPrefix}-${this.#fileCount++}.spill`): Work<never, SpillWriter> {
    if (!this.files.isSynchronous) throw cannotSpill();
    const file = yield* wait(this.files.create(path));
    const block = this.manager.allocate(segmentsFor(SCRATCH_BYTES), { purpose: 'working', id: this.ownerId });
    const writer: SpillWriter = new SpillWriter(path, file, block, this.countBytes, () => this.#open.delete(writer));
    this.#open.add(writer);
    return writer;
  }

  /** If there can be no such file, that is an error only once it is written. */
  *createPages(): Work<never, Pick<PageFile, 'read' | 'write'>> {
    const path = `${this.pathPrefix}-${this.#fileCount++}.spill`;
    const [opened] = yield* wait(
      Promise.allSettled([this.files.isSynchronous ? this.files.createPages(path) : Promise.reject(cannotSpill())]),
    );
    if (opened.status === 'rejected') {
      const fail = () => {
        throw opened.reason;
      };
      return { read: fail, write: fail };
    }
    const file = opened.value;
    this.#open.add(file);
    return {
      read: file.read,
      write: (bytes, position) => {
        file.write(bytes, position);
        this.countBytes(bytes.length);
      },
    };
  }

  /** For what stays small and is soon gone, so that the heap will do where there can be no file. */
  *createOverflow(): Work<never, Pick<PageFile, 'read' | 'write'>> {
    if (this.files.isSynchronous) return yield* this.createPages();
    const pieces = new Map<number, Uint8Array>();
    return {
      read: (target, position) => target.set((pieces.get(position) as Uint8Array).subarray(0, target.length)),
      write: (bytes, position) => void pieces.set(position, bytes.slice()),
    };
  }

  *open(path: string): Work<never, SpillReader> {
    const file = yield* wait(this.files.open(path));
    const reader: SpillReader = new SpillReader(path, file, this.manager.memory, () => this.#open.delete(reader));
    this.#open.add(reader);
    return reader;
  }

  *remove(path: string): Work {
    yield* wait(this.files.remove(path));
  }

  close(): void {
    for (const file of this.#open) file.close();
  }
}

export class SpillWriter {
  readonly output = new PagedOutputView(this.#reuseSegments());
  #flushedBytes = 0;

  constructor(
    readonly path: string,
    private readonly file: WritableFile,
    private readonly block: MemoryBlock,
    private readonly countBytes: (bytes: number) => void,
    /** Returns false if it was closed already. */
    private readonly onClose: () => boolean,
  ) {}

  *#reuseSegments(): Generator<MemorySegment> {
    const segments = [...this.block];
    for (;;) {
      yield* segments;
      this.#flush();
    }
  }

  #flush(): void {
    const length = this.output.length - this.#flushedBytes;
    this.file.write(this.block.manager.memory.range(this.block.address, length));
    this.#flushedBytes += length;
    this.countBytes(length);
  }

  /** Writes the rest and closes the file. */
  finish(): FileRange {
    this.#flush();
    this.close();
    return { path: this.path, start: 0, end: this.#flushedBytes };
  }

  close(): void {
    if (!this.onClose()) return;
    this.block.release();
    this.file.close();
  }
}

export class SpillReader {
  constructor(
    private readonly path: string,
    private readonly file: ReadableFile,
    private readonly memory: LinearMemory,
    /** Returns false if it was closed already. */
    private readonly onClose: () => boolean,
  ) {}

  /** Fills a buffer from `position`, not past `end`. Returns how many of its bytes are whole frames. */
  readFrames(buffer: ByteRange, position: number, end: number): number {
    const length = Math.min(buffer.length, end - position);
    if (this.file.read(this.memory.range(buffer.address, length), position) !== length) throw this.damaged();
    const whole = this.memory.kernels.measureFrames(buffer.address, length, 0, 0);
    if (whole < length && position + length === end) throw this.damaged();
    return whole;
  }

  damaged(): StorageError {
    return spillFileChanged(this.path);
  }

  close(): void {
    if (this.onClose()) this.file.close();
  }
}
