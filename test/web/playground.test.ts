import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { download, press, see } from '../support/browser.js';
import { figureOf, outputOf, runCode, runExample, useSite } from './site.js';

const open = useSite();

test('word count runs on workers', async () => {
  const page = await open();
  await runExample(page, 'Word count');
  await expect.poll(() => outputOf(page)).toMatch(/^word,count\nthe,70000\nbrings,20000\nstone,20000\nwheel,20000\n/);
  expect(await figureOf(page, 'workers')).toBe('2');
});

test('the page answers while every worker is stuck in a function', async () => {
  const page = await open();
  await runCode(
    page,
    `import { job } from 'millrace';
    export default job('stuck', (flow) => {
      flow.generate(100, (n: number) => n).map((n) => { for (;;); return n; }).write(() => {});
    });`,
  );
  await see(page, 'The bottleneck is');
  const earlier = await figureOf(page, 'time');
  await press(page, 'Memory', 'tab');
  await see(page, 'segments of 32 KiB make up the 64 MiB budget');
  await expect.poll(() => figureOf(page, 'time')).not.toBe(earlier);
  await press(page, 'Stop');
  await see(page, 'The job was cancelled.');
});

test('windows close, and late records are counted and set aside', async () => {
  const page = await open();
  await runExample(page, 'Windows with late data');
  await expect.poll(() => outputOf(page)).toContain('sensor 0,11000,12000,333');
  expect(await outputOf(page)).toContain('late: {"sensor":"sensor 0","ts":6999}');
  expect(Number(await figureOf(page, 'late'))).toBeGreaterThan(0);
  expect(await page.getByRole('list', { name: 'Sampled records of chain 1' }).innerText()).toContain('sensor: "sensor');
});

test('a slowed step becomes the bottleneck', async () => {
  const page = await open();
  await runCode(
    page,
    `import { job } from 'millrace';
    export default job('paced', (flow) => {
      flow.generate(Infinity, (n: number) => n, { perSecond: 5000 }).map((n) => n + 1).id('add').write(() => {});
    });`,
  );
  await see(page, 'There is no bottleneck');
  await page.getByRole('combobox', { name: /^Slow\b/ }).selectOption('add');
  await page.getByLabel('Slowdown').selectOption('to 1k records/s');
  await see(page, /The bottleneck is .*add/);
});

test('under backpressure the cause is named, buffers shrink, and barriers overtake', async () => {
  const page = await open();
  await runExample(page, 'Backpressure');
  await see(page, /The bottleneck is slow check: .* holds up orders/);
  await page
    .getByRole('img', { name: /^barrier \d/ })
    .first()
    .waitFor();

  await press(page, 'Buffers', 'tab');
  const bufferSize = () =>
    page
      .getByRole('row', { name: /^consumer 0/ })
      .first()
      .getByRole('cell')
      .last()
      .innerText();
  expect(await bufferSize()).toBe('32 KiB');
  await page.getByLabel('Debloating').check();
  await expect.poll(bufferSize).not.toBe('32 KiB');

  await press(page, 'Recovery', 'tab');
  await page.getByLabel('Unaligned checkpoints').check();
  await page
    .getByRole('row', { name: /unaligned completed/ })
    .first()
    .waitFor();

  // The pools of a job that has ended have no size to scale by.
  await press(page, 'Buffers', 'tab');
  await press(page, 'Stop');
  await see(page, 'The job was cancelled.');
});

test('a join gives the totals', async () => {
  const page = await open();
  await runExample(page, 'A join');
  const totals = [0, 0, 0, 0];
  for (let id = 0; id < 8e6; id++) totals[((id * 7919) % 400_000) % 4] += id % 100;
  const rows = ['Chile', 'Ghana', 'Japan', 'Norway'].map((country, index) => `${country},2000000,${totals[index]}`);
  await expect.poll(() => outputOf(page)).toBe(['country,orders,cents', ...rows].join('\n'));
});

test('a sort of eight times the budget is right', async () => {
  const page = await open();
  await runExample(page, 'A sort that spills');
  const lines = readFileSync(await download(page, page.getByRole('link', { name: /^Save result/ })), 'utf8').split(
    '\n',
  );
  const expected = new Array(2e6);
  for (let index = 0; index < 2e6; index++) expected[(index * 7919) % 2e6] = index;
  expect(lines.length).toBe(2e6 + 2);
  expect(expected.findIndex((index, key) => lines[key + 1] !== `${key},${`row ${index} `.padEnd(56, '.')}`)).toBe(-1);
  expect(await figureOf(page, 'spilled')).toMatch(/^1\d\d MiB$/);
});

test('a job recovers from a killed worker and from a reload, with every row once', async () => {
  const page = await open();
  await runExample(page, 'Crash and recovery');
  await see(page, /^[1-9]\d* rows published/);
  await press(page, 'Kill a worker');
  await press(page, 'Recovery', 'tab');
  await see(page, 'A worker was killed on purpose.');
  await see(page, /^[3-9]\d rows published/);

  await page.reload();
  await press(page, 'Run');
  await see(page, 'The job has succeeded.');
  expect(Number.parseFloat(await figureOf(page, 'read'))).toBeLessThan(35);
  await see(page, /^160 rows published in \d+ parts, 0 repeated/);
  const rows = ['home', 'search', 'cart', 'help'].flatMap((name) =>
    Array.from({ length: 40 }, (_, second) => `${name},${second * 1000},${second * 1000 + 1000},250`),
  );
  expect((await outputOf(page)).split('\n').sort()).toEqual(rows.sort());
});

test.each([
  ['a syntax error', 'const = 1;', /^Line 2: Unexpected token/],
  ['an import that is not there', "import fs from 'node:fs'; fs;", /^Line 2: Only 'millrace' can be imported/],
  ['no job', 'job;', /The code has no job/],
  [
    'an error in a worker',
    "export default job('bad', (flow) => { flow.generate(9, (n) => n).map(() => { throw new Error('no luck'); }).write(() => {}); });",
    /^Line 2: .*no luck/s,
  ],
])('%s shows beside the editor', async (_, line, message) => {
  const page = await open();
  await runCode(page, `import { job } from 'millrace';\n${line}`);
  expect(await page.getByRole('region', { name: 'Job', exact: true }).getByRole('alert').innerText()).toMatch(message);
});
