// Runs sales.ts from a page. This is also its workers' script.
import { run } from 'millrace';
import sales from './sales.js';

export default async function main(query: string, input: File, users: File): Promise<Blob> {
  const worker = () => new Worker(import.meta.url, { type: 'module' });
  await run(sales, { worker, params: { query, input, users, output: 'output.csv' } });
  return (await (await navigator.storage.getDirectory()).getFileHandle('output.csv')).getFile();
}
