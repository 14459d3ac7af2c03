import { once } from 'node:events';
import { request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { see, useChromium } from '../support/browser.js';
import { CLI, launch, millrace } from '../support/cli.js';
import { fileWith } from '../support/files.js';

const open = useChromium();
const JOB = fileWith(
  `import { agg, csv, job, text } from 'millrace';
  export default job('lines', (flow) => {
    flow.read(text.source('-')).map((line) => ({ line })).keyBy('line').aggregate({ n: agg.count() }).write(csv.sink('-'));
  });`,
  'job.ts',
);

/** The job runs until its standard input is ended. */
async function serve() {
  const command = launch(process.execPath, [CLI, 'run', JOB, '--ui', '0'], { stdin: 'open' });
  onTestFinished(() => command.child.kill('SIGKILL'));
  await expect.poll(() => command.output.stderr).toContain('Watch the job at');
  return { ...command, url: new URL(/http:\S+/.exec(command.output.stderr)[0]) };
}

test('--ui shows a job on Node until it has ended', async () => {
  const { child, done, url } = await serve();
  expect(url.hostname).toBe('127.0.0.1');
  child.stdin.write('a\nb\na\n');
  const page = await open(url.href);
  await page.getByRole('heading', { name: 'lines running' }).waitFor();
  expect(await page.getByRole('button', { name: 'Kill a worker' }).count()).toBe(0);
  child.stdin.end();
  await see(page, 'The job has succeeded.');
  const { code, stdout } = await done;
  expect([code, stdout.trim().split('\n').sort()]).toEqual([0, ['a,2', 'b,1', 'line,n']]);
});

test('--ui answers only reads that are addressed to it, from its own page', async () => {
  const { url } = await serve();
  async function statusOf(options) {
    const [response] = await once(request(new URL('feed', url), options).end(), 'response');
    response.resume();
    return response.statusCode;
  }
  for (const headers of [{}, { host: `localhost:${url.port}` }, { origin: url.origin }])
    expect(await statusOf({ headers })).toBe(200);
  for (const headers of [
    { host: `example.invalid:${url.port}` },
    { host: `127.0.0.1.example.invalid:${url.port}` },
    { host: '127.0.0.1' },
    { origin: 'http://example.invalid' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
  ])
    expect(await statusOf({ headers })).toBe(403);
  expect(await statusOf({ method: 'POST' })).toBe(405);
});

test('a port that is in use, or is none, is explained', async () => {
  const { url } = await serve();
  expect(await millrace(['run', JOB, '--ui', url.port])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('it is in use'),
  });
  expect(await millrace(['run', JOB, '--ui', '70000'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--ui'),
  });
});
