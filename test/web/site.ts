import { resolve } from 'node:path';
import { build, preview } from 'vite';
import { afterAll, beforeAll } from 'vitest';
import { useChromium } from '../support/browser.js';
import { folderWith } from '../support/files.js';

/** Builds the site and serves it under a path of its own. `isPlainHost` leaves out the headers that isolate it. */
export function useSite({ isPlainHost = false } = {}) {
  const open = useChromium();
  const config = { root: resolve('web'), logLevel: 'error', build: { outDir: folderWith() } };
  let server;
  beforeAll(async () => {
    await build(config);
    server = await preview({
      ...config,
      ...(isPlainHost && { configFile: false }),
      base: '/some/path/',
      appType: 'mpa',
      preview: { host: '127.0.0.1', port: 0 },
    });
  });
  afterAll(() => server?.close());
  return (name = 'playground', options = {}) => open(`${server.resolvedUrls.local[0]}#${name}`, options);
}

export async function runExample(page, title) {
  await page.getByRole('button', { name: title, exact: true }).click();
  await page.getByRole('button', { name: 'Run', exact: true }).click();
}

export async function runCode(page, code) {
  await page.getByLabel("The job's code").fill(code);
  await page.keyboard.press('ControlOrMeta+Enter');
}

export const outputOf = (page) => page.getByRole('region', { name: 'Output', exact: true }).innerText();

/** A figure at the top of the visualizer. */
export const figureOf = (page, name) => page.locator(`dt:text-is("${name}") + dd`).innerText();
