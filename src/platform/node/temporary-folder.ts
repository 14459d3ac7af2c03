import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import type { TemporaryFolder } from '../../base/files.js';
import { fs } from './builtins.js';

const live = new Set<string>();

function remove(path: string): void {
  if (fs.existsSync(path)) fs.rmSync(path, { recursive: true, force: true, maxRetries: 2 });
}

/** Covers a program that calls process.exit while a job runs. */
function removeAll(): void {
  for (const path of live) remove(path);
}

export function withSlashes(path: string): string {
  return process.platform === 'win32' ? path.replaceAll('\\', '/') : path;
}

export function temporaryFolder(parent = tmpdir()): TemporaryFolder {
  const path = withSlashes(resolve(parent, `.millrace-${process.pid}-${crypto.randomUUID().slice(-12)}`));
  if (live.size === 0) process.on('exit', removeAll);
  live.add(path);
  return {
    path,
    async remove() {
      live.delete(path);
      if (live.size === 0) process.off('exit', removeAll);
      remove(path);
    },
  };
}
