import { hasMethod, isCallerOnly } from '../../base/caller-only.js';
import { describeValue } from '../../base/describe.js';
import { InputError, PlanError } from '../../base/errors.js';
import type { PlanningContext } from '../../operators/connector.js';
import { ByteStream, type Head } from './byte-stream.js';

/** A path, a folder or a glob; `'-'` for standard input; a `Blob` or `File`; or a stream of bytes. */
export type FileInput = string | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string>;

export interface SeekableInput {
  readonly name: string;
  readonly source: string | Blob;
  readonly sizeBytes: number;
}

/** One file or stream of an input, before anything is known of what it holds. */
export interface OpenedInput {
  readonly name: string;
  readonly location: SeekableInput | ByteStream;
  peek(wantedBytes: number, neededBytes: number): Promise<Head>;
}

export function checkInput(owner: string, input: unknown): void {
  const isStream = hasMethod(input, 'getReader') || hasMethod(input, Symbol.asyncIterator) || isCallerOnly(input);
  if ((typeof input !== 'string' || input === '') && !(input instanceof Blob) && !isStream) {
    throw new PlanError(`${owner} takes a path, '-', a Blob or a ReadableStream, not ${describeValue(input)}.`);
  }
}

export function nameOfInput(input: FileInput): string {
  if (typeof input === 'string') return input === '-' ? 'stdin' : input;
  return input instanceof Blob ? ((input as File).name ?? 'blob') : 'stream';
}

function iterate(input: ReadableStream<Uint8Array> | AsyncIterable<unknown>): AsyncIterator<unknown> {
  if (!('getReader' in input)) return input[Symbol.asyncIterator]();
  // Not every browser's streams are async iterables.
  const reader = input.getReader();
  return {
    next: () => reader.read() as Promise<IteratorResult<unknown>>,
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
}

function openStream(name: string, chunks: AsyncIterator<unknown>, { clock, signal }: PlanningContext): OpenedInput {
  const stream = new ByteStream(name, chunks, clock);
  if (signal.aborted) stream.close();
  signal.addEventListener('abort', () => stream.close());
  return { name, location: stream, peek: (wanted, needed) => stream.peek(wanted, needed) };
}

function openSeekable(location: SeekableInput, { files }: PlanningContext): OpenedInput {
  async function peek(wantedBytes: number): Promise<Head> {
    const file = await files.open(location.source);
    try {
      const bytes = new Uint8Array(Math.min(wantedBytes, location.sizeBytes));
      const length = await file.read(bytes, 0);
      return { bytes: bytes.subarray(0, length), isComplete: length < wantedBytes };
    } finally {
      file.close();
    }
  }
  return { name: location.name, location, peek };
}

/** Either files, or exactly one stream. */
export async function openInput(input: FileInput, context: PlanningContext): Promise<OpenedInput[]> {
  const name = nameOfInput(input);
  if (input instanceof Blob) return [openSeekable({ name, source: input, sizeBytes: input.size }, context)];
  if (typeof input !== 'string') return [openStream(name, iterate(input), context)];
  if (input === '-') return [openStream(name, context.files.openStream(input), context)];
  const found = await context.files.find(input);
  return found.map(({ path, sizeBytes }) => {
    if (sizeBytes !== undefined) return openSeekable({ name: path, source: path, sizeBytes }, context);
    if (found.length === 1) return openStream(path, context.files.openStream(path), context);
    throw new InputError(
      { file: path },
      'this is a pipe or a device, which cannot be read together with other files. Read it by itself.',
    );
  });
}
