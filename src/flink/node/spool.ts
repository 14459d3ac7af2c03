import { spillFileChanged } from '../../base/errors.js';
import { MIB } from '../../base/units.js';
import { fs } from '../../platform/node/builtins.js';
import { writing } from '../../platform/node/file-errors.js';

/** A file is removed when all of it has been read, so it must not take what comes later for ever. */
const FILE_BYTES = 64 * MIB;

interface SpoolFile {
  readonly path: string;
  readonly descriptor: number;
  length: number;
  unread: number;
}

export interface Spooled {
  readonly file: SpoolFile;
  readonly position: number;
  readonly length: number;
}

/** Keeps bytes on disk until they are taken, once, in any order. */
export class Spool {
  #file: SpoolFile | undefined;
  #fileCount = 0;

  constructor(private readonly folder: string) {}

  put(bytes: Uint8Array): Spooled {
    if (!this.#file || this.#file.length >= FILE_BYTES) {
      const path = `${this.folder}/input-${this.#fileCount++}.spill`;
      this.#file = { path, descriptor: writing(path, () => fs.openSync(path, 'a+')), length: 0, unread: 0 };
    }
    const file = this.#file;
    writing(file.path, () => fs.appendFileSync(file.descriptor, bytes));
    file.unread++;
    file.length += bytes.length;
    return { file, position: file.length - bytes.length, length: bytes.length };
  }

  /** Without a target, the bytes are dropped. */
  take({ file, position, length }: Spooled, target: Uint8Array | undefined): void {
    if (target && writing(file.path, () => fs.readSync(file.descriptor, target, 0, length, position)) < length)
      throw spillFileChanged(file.path);
    if (--file.unread > 0) return;
    fs.closeSync(file.descriptor);
    fs.rmSync(file.path);
    if (file === this.#file) this.#file = undefined;
  }
}
