import { useEffect, useState } from 'preact/hooks';
import { fileAt, namesIn } from '../jobs/storage.js';
import { Lines, ResultFile } from '../result-file.js';

const SHOWN_LINES = 200;
const KEPT_CHARACTERS = 50_000;
const REFRESH_MS = 250;

/** The end of what a job has written to its streams. */
export class Tail {
  #text = '';

  /** Each line that is written to it is marked with `prefix`. */
  stream(prefix = ''): WritableStream<Uint8Array> {
    const decoder = new TextDecoder();
    return new WritableStream({
      write: (bytes) => {
        this.#text = (this.#text + decoder.decode(bytes, { stream: true }).replace(/^(?=.)/gm, prefix)).slice(
          -KEPT_CHARACTERS,
        );
      },
    });
  }

  get lines(): string[] {
    return this.#text.split('\n').slice(-SHOWN_LINES - 1, -1);
  }
}

/** Reads again and again while a job runs, and once more when it has ended. */
function usePolled<T>(read: () => Promise<T>, isRunning: boolean, subject: unknown): T | undefined {
  const [value, setValue] = useState<T>();
  useEffect(() => {
    let isWanted = true;
    (async () => {
      do {
        const latest = await read();
        if (isWanted) setValue(latest);
        await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
      } while (isWanted && isRunning);
    })();
    return () => {
      isWanted = false;
    };
  }, [isRunning, subject]);
  return value;
}

export function StreamOutput({ tail, isRunning }: { readonly tail: Tail; readonly isRunning: boolean }) {
  const lines = usePolled(async () => tail.lines, isRunning, tail) ?? [];
  return lines.length > 0 ? (
    <Lines label="Output" lines={lines} />
  ) : (
    <p class="muted">Nothing has been written{isRunning && ' yet'}.</p>
  );
}

export function FileOutput({ path, isRunning }: { readonly path: string; readonly isRunning: boolean }) {
  const file = usePolled(async () => (isRunning ? undefined : fileAt(path)), isRunning, path);
  return file ? (
    <ResultFile file={file} name="result.csv" />
  ) : (
    <p class="muted">The file appears when the job has succeeded.</p>
  );
}

async function readParts(folder: string) {
  const names = (await namesIn(folder)).filter((name) => name.startsWith('part-'));
  const texts = await Promise.all(
    names.map(async (name) => (await (await fileAt(`${folder}/${name}`))?.text().catch(() => '')) ?? ''),
  );
  const lines = texts.flatMap((text) => text.split('\n').slice(0, -1));
  return { parts: names.length, lines, repeated: lines.length - new Set(lines).size };
}

export function FolderOutput({ path, isRunning }: { readonly path: string; readonly isRunning: boolean }) {
  const { parts = 0, lines = [], repeated = 0 } = usePolled(() => readParts(path), isRunning, path) ?? {};
  return (
    <>
      <p>
        {lines.length} rows published in {parts} parts, {repeated} repeated.
      </p>
      {lines.length > 0 && <Lines label="Output" lines={lines.slice(-SHOWN_LINES)} />}
    </>
  );
}
