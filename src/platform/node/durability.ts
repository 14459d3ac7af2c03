// Syncing waits for the disk itself, so unlike reads and writes it goes to the thread pool.

import { dirname, resolve } from 'node:path';
import { fs } from './builtins.js';
import { codeOf, writeError } from './file-errors.js';

/** Some systems cannot open or sync a folder, and have no need to; nor has one that does not exist. */
const UNSUPPORTED = ['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'ENOENT'];

export function syncFile(path: string, descriptor: number): Promise<void> {
  return new Promise((done, fail) => fs.fsync(descriptor, (error) => (error ? fail(writeError(path, error)) : done())));
}

/** Those that gain an entry when a file and the folders above it are created. */
export function foldersToSync(path: string): string[] {
  const folders = [dirname(resolve(path))];
  while (!fs.existsSync(folders[0]) && dirname(folders[0]) !== folders[0]) folders.unshift(dirname(folders[0]));
  return folders;
}

export async function syncFolders(folders: readonly string[]): Promise<void> {
  for (const folder of folders) {
    try {
      const handle = await fs.promises.open(folder, 'r');
      await handle.sync().finally(() => handle.close());
    } catch (error) {
      if (!UNSUPPORTED.includes(codeOf(error) ?? '')) throw writeError(folder, error);
    }
  }
}
