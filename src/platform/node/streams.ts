import type { Writable } from 'node:stream';
import type { WritableFile } from '../../base/files.js';
import { fs } from './builtins.js';
import { readError, writeError } from './file-errors.js';

export function openStream(path: string): AsyncIterator<Uint8Array> {
  const stream = path === '-' || path === '/dev/stdin' ? process.stdin : fs.createReadStream(path);
  const chunks = stream[Symbol.asyncIterator]();
  return {
    next: () => chunks.next().catch((error) => Promise.reject(readError(path, error))),
    // The iterator's own `return` would wait for the pending read, and keep the process alive.
    async return() {
      stream.destroy();
      return { done: true, value: undefined };
    },
  };
}

export async function createStream(path: string): Promise<WritableFile> {
  const isStandard = path === '-' || path === '/dev/stdout';
  const stream: Writable = isStandard ? process.stdout : fs.createWriteStream(path);
  // The failing write reports the error; without a listener the event would end the process.
  const ignore = () => {};
  stream.on('error', ignore);
  const settle = (resolve: () => void, reject: (error: Error) => void) => (error?: Error | null) =>
    error ? reject(writeError(isStandard ? 'to standard output' : path, error)) : resolve();
  return {
    write: (bytes) => new Promise((resolve, reject) => stream.write(bytes.slice(), settle(resolve, reject))),
    close() {
      if (!isStandard) return new Promise((resolve, reject) => stream.end(settle(resolve, reject)));
      if (!stream.errored) stream.off('error', ignore);
      return undefined;
    },
  };
}
