// Finds a Chromium for the browser tests, and installs one if there is none.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome', 'chrome.exe'];

function installed() {
  const onPath = NAMES.flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)));
  return [...onPath, chromium.executablePath()].find((path) => existsSync(path));
}

function attempt(command, timeout) {
  console.error(`No Chromium was found. Trying: ${command}`);
  spawnSync(command, { shell: true, stdio: ['ignore', 2, 2], timeout });
  return installed();
}

export function findChromium() {
  const chosen = process.env.CHROME_PATH;
  if (chosen && !existsSync(chosen)) throw new Error(`CHROME_PATH is ${chosen}, but there is no such file.`);
  const canUseApt = process.getuid?.() === 0 && existsSync('/etc/debian_version');
  const path =
    chosen ||
    installed() ||
    attempt('npx playwright install chromium --no-shell', 120_000) ||
    (canUseApt && attempt('apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium'));
  if (path) return path;
  throw new Error(
    'The browser tests need Chromium or Chrome. Install one (on Debian: sudo apt-get install chromium), ' +
      'and set CHROME_PATH to its executable if it is not on the PATH.',
  );
}

export function launchOptions() {
  return {
    executablePath: findChromium(),
    args: ['--disable-quic', '--disable-background-networking', '--disable-component-update'],
  };
}
