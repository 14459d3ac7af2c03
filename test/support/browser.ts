import { chromium } from 'playwright';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchOptions } from '../../scripts/chromium.mjs';

/** One Chromium for a test file. A page from the result fails its test if it logs an error or asks another origin for anything. */
export function useChromium(flags = []) {
  let browser;
  beforeAll(async () => {
    const options = launchOptions();
    browser = await chromium.launch({ ...options, args: [...options.args, ...flags] });
  });
  afterAll(() => browser?.close());

  return async function open(url, { before, ...options } = {}) {
    const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options });
    const faults = [];
    context.setDefaultTimeout(60_000);
    context
      .on('weberror', (thrown) => faults.push(thrown.error().stack))
      .on('console', (message) => message.type() === 'error' && faults.push(message.text()))
      .on('request', (request) => {
        const isOwn = new URL(request.url()).origin === new URL(url).origin && request.method() === 'GET';
        if (!isOwn) faults.push(`${request.method()} ${request.url()}`);
      });
    onTestFinished(async () => {
      const seen = [...faults];
      await context.close();
      expect(seen).toEqual([]);
    });
    const page = await context.newPage();
    await before?.(page);
    await page.goto(url);
    return page;
  };
}

export const press = (page, name, role = 'button') => page.getByRole(role, { name, exact: true }).click();

export const see = (page, text) => page.getByText(text).first().waitFor();

/** Resolves to the path of the file that clicking on `link` saves. */
export async function download(page, link) {
  const [saved] = await Promise.all([page.waitForEvent('download'), link.click()]);
  return saved.path();
}
