// Makes a fresh clone ready to run: installs the dependencies if they are missing or stale, and builds.
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';

const installed = 'node_modules/.package-lock.json';
const isStale = !existsSync(installed) || statSync(installed).mtimeMs + 1000 < statSync('package-lock.json').mtimeMs;
const steps = [
  ...(isStale ? ['npm ci --include=dev --ignore-scripts --no-audit --no-fund'] : []),
  'node scripts/build.mjs',
];
for (const step of steps) {
  if (spawnSync(step, { shell: true, stdio: 'inherit' }).status !== 0) process.exit(1);
}
