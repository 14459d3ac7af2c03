import { resolve } from 'node:path';
import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { see, useChromium } from '../support/browser.js';
import { folderWith } from '../support/files.js';
import { figureOf, outputOf, runExample, useSite } from './site.js';

const open = useSite({ isPlainHost: true });
const openUrl = useChromium();

async function countWords(page) {
  await runExample(page, 'Word count');
  await expect.poll(() => outputOf(page)).toContain('the,70000');
  return figureOf(page, 'workers');
}

test('on a host that sets no headers, the site isolates itself', async () => {
  expect(await countWords(await open())).toBe('2');
});

test('where it cannot, it says so and runs jobs in the page', async () => {
  const page = await open('playground', { serviceWorkers: 'block' });
  await see(page, 'This page is not cross-origin isolated');
  expect(await countWords(page)).toBe('0');
});

test('the development server runs jobs on workers', async () => {
  const server = await createServer({
    root: resolve('web'),
    logLevel: 'error',
    cacheDir: folderWith(),
    server: { host: '127.0.0.1', port: 0 },
  });
  onTestFinished(() => server.close());
  await server.listen();
  expect(await countWords(await openUrl(server.resolvedUrls.local[0]))).toBe('2');
});
