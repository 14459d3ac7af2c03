import { useEffect, useMemo, useState } from 'preact/hooks';

const PREVIEW_BYTES = 4096;
const PREVIEW_LINES = 12;

export function megabytes(bytes: number): string {
  return bytes < 1e5
    ? `${(bytes / 1e3).toFixed(1)} kB`
    : bytes < 1e9
      ? `${(bytes / 1e6).toFixed(1)} MB`
      : `${(bytes / 1e9).toFixed(2)} GB`;
}

export function Lines({ label, lines }: { readonly label: string; readonly lines: readonly string[] }) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <section class="lines" aria-label={label} tabIndex={0}>
      <pre>{lines.join('\n')}</pre>
    </section>
  );
}

/** The start of a file, and a link that saves it. The browser copies it from disk to disk. */
export function ResultFile({ file, name }: { readonly file: Blob; readonly name: string }) {
  const url = useMemo(() => URL.createObjectURL(file), [file]);
  const [lines, setLines] = useState<string[]>([]);
  useEffect(() => {
    file
      .slice(0, PREVIEW_BYTES)
      .text()
      .then(
        (text) => setLines(text.split('\n').slice(0, -1).slice(0, PREVIEW_LINES)),
        () => {},
      );
    return () => URL.revokeObjectURL(url);
  }, [file]);
  return (
    <>
      <Lines label="Start of the result" lines={lines} />
      <p>
        <a class="button primary" href={url} download={name}>
          Save {name}, {megabytes(file.size)}
        </a>
      </p>
    </>
  );
}
