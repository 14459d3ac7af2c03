// Runs on every runtime. In a browser the bundle is also its own workers' script.
import { run } from 'millrace';
import wordCount from '../../examples/word-count.js';

export default async function main() {
  let text = '';
  const output = new WritableStream({
    write(bytes) {
      text += new TextDecoder().decode(bytes);
    },
  });
  const params = { input: new Blob(['The wheel turns the stone, für alle.\n'.repeat(30_000)]), output };
  const report = await ('WorkerGlobalScope' in globalThis
    ? run(wordCount, { params, parallelism: 2, worker: () => new Worker(import.meta.url, { type: 'module' }) })
    : run('examples/word-count.ts', { params, parallelism: 2 }));
  const rows = text
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));
  return { workers: report.workers, rows: rows.length, counts: Object.fromEntries(rows) };
}
