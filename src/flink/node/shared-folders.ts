// File sinks need folders that every machine sees. If each had its own, parts would be left behind unnoticed.

import { basename } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { PlanError } from '../../base/errors.js';
import { folderOf } from '../../base/whole-files.js';
import { nodeFiles } from '../../platform/node/files.js';

/** A network file system may take a moment to show a new file. */
const PATIENCE_MS = 5000;
const POLL_MS = 100;

/** `token` is something that another process has made. */
export async function checkShared(token: string): Promise<void> {
  for (let waitedMs = 0; !(await nodeFiles.list(folderOf(token))).includes(basename(token)); waitedMs += POLL_MS) {
    if (waitedMs >= PATIENCE_MS)
      throw new PlanError(
        `${folderOf(token)} is not the same folder on all of the cluster's machines. Use a path on a file system that they share.`,
      );
    await setTimeout(POLL_MS);
  }
}
