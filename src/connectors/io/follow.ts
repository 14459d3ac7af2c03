// Inputs that go on: a file that grows, and a folder in which files appear. Both are polled, which works on every host and file system.
import { sleep } from '../../base/clock.js';
import { InputError } from '../../base/errors.js';
import type { FoundFile } from '../../base/files.js';
import { KIB } from '../../base/units.js';
import type { PlanningContext } from '../../operators/connector.js';

const CHUNK_BYTES = 256 * KIB;
/** This much of what has been read is read again each time, to tell a file that has grown from one that was replaced. */
const OVERLAP_BYTES = 256;
const POLL_MS = 200;

/** The bytes of a file from its start, and then whatever is appended, until the job ends. */
export async function* growingFile(
  { files, clock, signal }: PlanningContext,
  path: string,
): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(OVERLAP_BYTES + CHUNK_BYTES);
  let overlap = new Uint8Array();
  for (let position = 0; !signal.aborted; ) {
    const file = await files.open(path);
    const length = await Promise.resolve()
      .then(() => file.read(buffer, position - overlap.length))
      .finally(() => file.close());
    if (length < overlap.length || overlap.some((byte, index) => buffer[index] !== byte)) {
      throw new InputError(
        { file: path },
        'this file was cut short or replaced while it was followed. Only append to it, or follow a folder and move finished files into that.',
      );
    }
    const added = buffer.subarray(overlap.length, length);
    position += added.length;
    overlap = buffer.slice(Math.max(0, length - OVERLAP_BYTES), length);
    if (added.length > 0) yield added;
    else await sleep(clock, POLL_MS, signal);
  }
}

/** Each file of a folder or a glob once, in name order as far as they appear together, until the job ends. */
export async function* arrivingFiles(
  { files, clock, signal }: PlanningContext,
  pattern: string,
): AsyncGenerator<FoundFile> {
  const taken = new Map<string, number | undefined>();
  let sizesBefore = new Map<string, number | undefined>();
  while (!signal.aborted) {
    const found = await files.find(pattern, { mayBeEmpty: true });
    const sizes = new Map(found.map(({ path, sizeBytes }) => [path, sizeBytes]));
    for (const path of taken.keys()) if (!sizes.has(path)) taken.delete(path);
    for (const file of found) {
      const { path, sizeBytes } = file;
      if (taken.has(path) && taken.get(path) !== sizeBytes)
        throw new InputError(
          { file: path },
          'this file has changed since it was read. Write files elsewhere and move them into the folder, or follow this one by itself.',
        );
      // One that is empty or has just grown is probably still being written.
      if (taken.has(path) || !sizeBytes || sizesBefore.get(path) !== sizeBytes) continue;
      taken.set(path, sizeBytes);
      yield file;
    }
    sizesBefore = sizes;
    await sleep(clock, POLL_MS, signal);
  }
}
