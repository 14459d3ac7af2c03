import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RUNTIMES } from '../../scripts/runtimes.mjs';
import { press, see } from '../support/browser.js';
import { useSite } from './site.js';

const open = useSite();

test('every suite runs in the browser, and is charted beside each recorded runtime', async () => {
  const recorded = JSON.parse(readFileSync('bench/recorded.json', 'utf8'));
  const suites = recorded[0].results.length;
  const page = await open('benchmarks');
  for (const { runtime, version, hardware } of recorded) await see(page, `${runtime} ${version}: ${hardware}`);
  await press(page, 'Run in this browser');
  await page.getByText(`${suites} of ${suites} suites done.`).waitFor({ timeout: 280_000 });
  for (const name of ['This browser', ...RUNTIMES])
    expect(await page.getByRole('rowheader', { name, exact: true }).count()).toBe(suites);
  expect(await page.locator('main').innerText()).not.toMatch(/NaN|undefined/);
});
