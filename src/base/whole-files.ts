import { concatenate, decodeUtf8 } from './bytes.js';
import type { Clock } from './clock.js';
import { crc32 } from './crc32.js';
import type { Files } from './files.js';
import { DURABLE } from './files.js';
import { KIB } from './units.js';
import type { MaybePromise } from './work.js';

const CHUNK_BYTES = 256 * KIB;

/** Calls `take` with each piece of a file, or of its start, in one reused buffer. */
async function readPieces(
  files: Files,
  source: string | Blob,
  limit: number,
  take: (piece: Uint8Array) => MaybePromise<void>,
): Promise<number> {
  const file = await files.open(source);
  try {
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let position = 0; ; ) {
      const length = await file.read(buffer.subarray(0, Math.min(CHUNK_BYTES, limit - position)), position);
      await take(buffer.subarray(0, length));
      position += length;
      if (length < CHUNK_BYTES) return position;
    }
  } finally {
    file.close();
  }
}

export async function readText(files: Files, path: string): Promise<string> {
  const pieces: Uint8Array[] = [];
  await readPieces(files, path, Number.POSITIVE_INFINITY, (piece) => void pieces.push(piece.slice()));
  return decodeUtf8(concatenate(pieces));
}

export async function writeText(files: Files, path: string, text: string): Promise<void> {
  const file = await files.create(path, DURABLE);
  try {
    await file.write(new TextEncoder().encode(text));
  } finally {
    await file.close();
  }
}

export interface Digest {
  readonly bytes: number;
  readonly crc: number;
}

/** How long reading a file through may keep the thread from its other work. */
const SLICE_MS = 8;

/** Of a file, or of its first `limit` bytes. */
export async function digestOf(
  { files, clock, signal }: { readonly files: Files; readonly clock: Clock; readonly signal?: AbortSignal },
  source: string | Blob,
  limit = Number.POSITIVE_INFINITY,
): Promise<Digest> {
  let crc = 0;
  let sliceStartMs = clock.elapsed();
  const bytes = await readPieces(files, source, limit, async (piece) => {
    signal?.throwIfAborted();
    crc = crc32(piece, crc);
    if (clock.elapsed() - sliceStartMs < SLICE_MS) return;
    await clock.yieldToHost();
    sliceStartMs = clock.elapsed();
  });
  return { bytes, crc };
}

export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

/** A file that a checkpoint refers to, by its name in their folder. */
export interface DataFile extends Digest {
  readonly name: string;
}
