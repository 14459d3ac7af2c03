import { readFileSync } from 'node:fs';
import axe from 'axe-core';
import { expect, test } from 'vitest';
import { download, press, see } from '../support/browser.js';
import { fileWith } from '../support/files.js';
import { figureOf, runCode, runExample, useSite } from './site.js';

const open = useSite();
const VIEWS = ['Subtasks', 'Memory', 'Buffers', 'Timeline', 'Recovery'];
const RECORDED = 'test/fixtures/runs/v1.run.json';

async function openRun(path, options) {
  const page = await open('recording', options);
  await page.getByLabel('Drop a .run.json file').setInputFiles(path);
  return page;
}

test('a saved run opens, and can be scrubbed through by keyboard', async () => {
  const live = await open();
  await runExample(live, 'Word count');
  await see(live, 'The job has succeeded.');
  const page = await openRun(await download(live, live.getByRole('button', { name: 'Save run' })));
  expect(await figureOf(page, 'read')).toBe('30k');

  await page.getByRole('slider', { name: 'Time' }).press('Home');
  await see(page, 'The job is starting.');
  for (let frame = 0; frame < 12; frame++) await page.keyboard.press('ArrowRight');
  await page.getByRole('heading', { name: 'word count running' }).waitFor();
  expect(await figureOf(page, 'read')).not.toMatch(/^(0|30k)$/);

  await page.getByRole('tab', { name: 'Subtasks' }).press('ArrowRight');
  expect(await page.getByRole('tabpanel').getByRole('img').first().getAttribute('aria-label')).toMatch(
    /^network [1-9]/,
  );
});

test('a run that was recorded in version 1 opens whole', async () => {
  const page = await openRun(RECORDED);
  await see(page, 'The job has succeeded.');
  expect(await figureOf(page, 'written')).toBe('12');
  await press(page, 'Recovery', 'tab');
  await see(page, 'the planned failure');
  await page
    .getByRole('row', { name: /aligned completed/ })
    .first()
    .waitFor();
  const saved = await download(page, page.getByRole('button', { name: 'Save run' }));
  expect(JSON.parse(readFileSync(saved, 'utf8'))).toEqual(JSON.parse(readFileSync(RECORDED, 'utf8')));
});

test.each([
  ['no JSON', 'a,b', 'This is not a recorded run.'],
  ['a later version', '{"format":"millrace run","version":99}', 'Upgrade Millrace.'],
])('a file with %s is refused', async (_, contents, message) => {
  const page = await openRun(fileWith(contents, 'x.json'));
  expect(await page.getByRole('alert').innerText()).toContain(message);
});

test('names, records and errors are shown as text', async () => {
  const page = await open();
  await runCode(
    page,
    `import { job } from 'millrace';
    const MARKUP = '<img src=x><b>';
    export default job(MARKUP, (flow) => {
      flow.generate(Infinity, (n) => ({ [MARKUP]: MARKUP, n }), { perSecond: 100 }).id(MARKUP).keyBy(MARKUP)
        .process(({ n }) => { if (n === 150) throw new Error(MARKUP); }).write(() => {});
    });`,
  );
  expect(await page.getByRole('list', { name: 'Sampled records of chain 1' }).innerText()).toContain('<img src=x><b>');
  await page.getByRole('heading', { name: '<img src=x><b> failed' }).waitFor();
  for (const view of VIEWS) {
    await press(page, view, 'tab');
    expect(await page.locator('main').locator('img, b').count()).toBe(0);
  }
});

async function expectAccessible(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => globalThis.axe.run());
  expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).toBe(true);
}

test.each([
  ['light, on a laptop', { colorScheme: 'light' }],
  ['dark, on a phone', { colorScheme: 'dark', viewport: { width: 360, height: 740 } }],
])('every view passes axe and fits the window: %s', async (_, options) => {
  const page = await open('playground', options);
  await runExample(page, 'Backpressure');
  await see(page, 'The bottleneck is');
  await press(page, 'Pause view');
  for (const view of VIEWS) {
    await press(page, view, 'tab');
    await expectAccessible(page);
  }
  await press(page, 'Stop');
  await press(page, 'Your file', 'link');
  await page.getByLabel('Drop a CSV file').setInputFiles(fileWith('a,b\n1,2\n'));
  await see(page, '2 columns');
  await expectAccessible(page);
  for (const name of ['Saved run', 'Benchmarks']) {
    await press(page, name, 'link');
    await expectAccessible(page);
  }
});
