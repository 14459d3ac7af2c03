// The sales queries in Chromium, on a file from the disk, beside DuckDB-Wasm.
import { once } from 'node:events';
import { createReadStream, createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { build } from 'esbuild';
import { chromium } from 'playwright';
import { launchOptions } from '../scripts/chromium.mjs';
import { ISOLATION } from '../scripts/runtimes.mjs';
import { salesFile } from '../scripts/sales-data.mjs';
import { contest, OURS, ratioOf, THEIRS, timesOf } from './contest.mjs';
import { printTable } from './measure.mjs';
import { readSales, sqlOf, TITLES, usersFile } from './sales.mjs';

const SCRIPTS = { '/millrace.js': 'bench/jobs/sales-page.ts', '/duckdb.js': 'bench/peers/duckdb-page.mjs' };
const DUCKDB_FILES = ['/duckdb-eh.wasm', '/duckdb-browser-eh.worker.js'];
const OUTPUTS = { '/millrace.csv': OURS, '/duckdb.csv': THEIRS };

async function serve() {
  const scripts = {};
  for (const [url, path] of Object.entries(SCRIPTS))
    scripts[url] = (
      await build({ entryPoints: [path], bundle: true, format: 'esm', write: false })
    ).outputFiles[0].text;
  const server = createServer(async (request, response) => {
    const { url } = request;
    if (Object.hasOwn(OUTPUTS, url)) await pipeline(request, createWriteStream(OUTPUTS[url]));
    const type = url.endsWith('.js') ? 'text/javascript' : url.endsWith('.wasm') ? 'application/wasm' : 'text/html';
    response.writeHead(200, {
      ...ISOLATION,
      'Content-Type': `${type}${type === 'application/wasm' ? '' : '; charset=utf-8'}`,
    });
    if (DUCKDB_FILES.includes(url)) createReadStream(`node_modules/@duckdb/duckdb-wasm/dist${url}`).pipe(response);
    else response.end(scripts[url] ?? '<!doctype html><input type="file" multiple>');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

/** From when the library's script has loaded until the result is there as a Blob. */
async function timeInPage([side, task]) {
  const { default: run } = await import(`/${side}.js`);
  const startMs = performance.now();
  const result = await run(task, ...document.querySelector('input').files);
  const seconds = (performance.now() - startMs) / 1000;
  await fetch(`/${side}.csv`, { method: 'POST', body: result });
  await (await navigator.storage.getDirectory()).removeEntry(result.name);
  return { seconds };
}

export async function runInChromium({ rounds }) {
  const input = salesFile(5e6);
  const files = [input, await usersFile(input)];
  const server = await serve();
  // Without a profile, the origin private file system would be in memory.
  const profile = mkdtempSync(join(tmpdir(), 'millrace-chromium-'));
  const browser = await chromium.launchPersistentContext(profile, launchOptions());
  const inNewPage = (side, task) => async () => {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    await page.setInputFiles('input', files);
    return page.evaluate(timeInPage, [side, task]).finally(() => page.close());
  };
  const table = [];
  try {
    for (const query of ['city', 'user', 'minute', 'sort', 'join']) {
      const peers = [
        { name: 'DuckDB-Wasm', command: inNewPage('duckdb', sqlOf(query, readSales('sales.csv'), 'users.csv')) },
      ];
      const [ours, theirs] = await contest(
        {
          title: `${TITLES[query]} in Chromium`,
          command: inNewPage('millrace', query),
          peers,
          isOrdered: query === 'sort',
        },
        Math.min(rounds, 3),
      );
      table.push([TITLES[query], timesOf(ours), timesOf(theirs), `${ratioOf(ours, theirs).toFixed(2)}×`]);
    }
  } finally {
    await browser.close();
    server.close().closeAllConnections();
    rmSync(profile, { recursive: true, force: true });
  }
  printTable(['workload', 'Millrace, s', 'DuckDB-Wasm, s', 'time ratio'], table);
}
