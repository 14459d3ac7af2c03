import { readFileSync, statSync } from 'node:fs';
import { run } from 'millrace';
import { beforeAll, expect, test } from 'vitest';
import { writeSales } from '../../scripts/sales-data.mjs';
import { download, press, see } from '../support/browser.js';
import { expectSameAsDuckDb } from '../support/duckdb.js';
import { fileWith, outputPath } from '../support/files.js';
import { useSite } from './site.js';

const open = useSite();
const sales = outputPath('sales.csv');
beforeAll(() => writeSales(sales, 1_500_000));

const choose = (page, label, option) =>
  page.getByRole('combobox', { name: new RegExp(`^${label}`) }).selectOption(option);

async function startAndSave(page) {
  await press(page, 'Start');
  return fileWith(readFileSync(await download(page, page.getByRole('link', { name: /^Save .*csv/ }))));
}

test('a file is previewed, grouped, and sorted in a fraction of its size', async () => {
  const page = await open('file');
  await page.getByLabel('Drop a CSV file').setInputFiles(sales);
  await page.getByRole('columnheader', { name: 'amount DOUBLE' }).waitFor();

  await choose(page, 'By', 'city');
  await choose(page, 'With', 'the sum');
  await choose(page, 'Of', 'amount');
  await expectSameAsDuckDb(
    await startAndSave(page),
    `SELECT city, count(*) AS rows, sum(amount) AS sum_amount FROM '${sales}' GROUP BY 1`,
  );

  await choose(page, 'Action', 'Sort');
  await choose(page, 'By', 'user');
  await choose(page, 'Memory', '16MiB');
  expect(statSync(sales).size).toBeGreaterThan(4 * 16 * 2 ** 20);
  const [sorted] = await Promise.all([
    startAndSave(page),
    page.waitForFunction(() => document.querySelector('progress')?.value > 0),
  ]);
  // The code that the page shows is the same job on Node.
  const code = fileWith(await page.getByLabel('Code', { exact: true }).textContent(), 'sort.ts');
  const output = outputPath();
  await run(code, { params: { input: sales, output } });
  expect(readFileSync(sorted).equals(readFileSync(output))).toBe(true);
  await expectSameAsDuckDb(sorted, `SELECT * FROM '${sales}' ORDER BY "user", id`, { isOrdered: true });
});

test('the names in a dropped file are never markup or code', async () => {
  const name = `<img src=x>'); throw 1; //\\ \`\${a}`;
  const page = await open('file');
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], '<b>.csv'));
    return transfer;
  }, `${name},n\n<i>a,1\n<i>a,2\n`);
  await page.getByText('Drop a CSV file').dispatchEvent('drop', { dataTransfer });
  expect(readFileSync(await startAndSave(page), 'utf8')).toBe(`"${name}",rows\n<i>a,2\n`);
  expect(await page.locator('main :is(img, b, i)').count()).toBe(0);
});

test('a bad line is named, and can be skipped', async () => {
  const page = await open('file');
  await page.getByLabel('Drop a CSV file').setInputFiles(fileWith('a,b\n1,2\n1,2\n1,2,3\n1,4\n', 'bad.csv'));
  await press(page, 'Start');
  expect(await page.getByRole('alert').first().innerText()).toContain('bad.csv:4');
  await page.getByLabel('Skip bad lines').check();
  expect(readFileSync(await startAndSave(page), 'utf8')).toBe('a,rows\n1,3\n');
  await see(page, /skipped/i);
});
