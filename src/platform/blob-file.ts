import { describeThrown, InputError } from '../base/errors.js';
import type { ReadableFile } from '../base/files.js';

export function blobError(blob: Blob, error: unknown): InputError {
  return new InputError(
    { file: (blob as File).name ?? 'blob' },
    `reading failed: ${describeThrown(error)} If the file has changed, choose it again.`,
  );
}

export function blobFile(blob: Blob): ReadableFile {
  return {
    async read(target, position) {
      const bytes = await blob
        .slice(position, position + target.length)
        .arrayBuffer()
        .catch((error) => Promise.reject(blobError(blob, error)));
      target.set(new Uint8Array(bytes));
      return bytes.byteLength;
    },
    close() {},
  };
}
