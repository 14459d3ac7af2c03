// What a page downloads, by what it imports.
import { mkdirSync, writeFileSync } from 'node:fs';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { build } from 'vite';
import { printTable } from './measure.mjs';

const ENTRY = 'data/size.js';
const IMPORTS = {
  'all of `millrace`': "export * from 'millrace';",
  'the same without `csv`, `jsonl` and `text`':
    "export { agg, collect, desc, iterate, job, run, start, t, windows } from 'millrace';",
  '`millrace/ui`': "export * from 'millrace/ui';",
};

export async function runSize() {
  mkdirSync('data', { recursive: true });
  const rows = [];
  for (const [name, code] of Object.entries(IMPORTS)) {
    writeFileSync(ENTRY, code);
    const { output } = await build({
      configFile: false,
      logLevel: 'error',
      build: { write: false, rolldownOptions: { input: ENTRY, preserveEntrySignatures: 'strict' } },
    });
    const bundle = output.map((chunk) => chunk.code).join('');
    const sizes = [gzipSync(bundle, { level: 9 }), brotliCompressSync(bundle)];
    rows.push([name, ...sizes.map(({ length }) => (length / 1000).toFixed(0))]);
  }
  printTable(['imported', 'gzip, kB', 'Brotli, kB'], rows);
}
