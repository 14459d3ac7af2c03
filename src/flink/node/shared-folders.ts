// File sinks need folders that every machine sees. If each had its own, parts would be left behind unnoticed.

import { basename, isAbsolute } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { PlanError } from '../../base/errors.js';
import type { Files } from '../../base/files.js';
import { folderOf, writeText } from '../../base/whole-files.js';
import { nodeFiles } from '../../platform/node/files.js';
import type { Submission } from '../submission.js';

/** A network file system may take a moment to show a new file. */
const PATIENCE_MS = 5000;
const POLL_MS = 100;

/** The leader's files. Its temporary folders are named after the job, so that a later attempt finds what a dead one left. */
export class LeaderFiles {
  readonly files: Files;
  /** One beside each output. */
  readonly tokens = new Set<string>();

  constructor({ id, workingFolder }: Submission) {
    const prefix = `.millrace-flink-${id}-`;
    const attempt = `${prefix}${nodeFiles.uniqueName()}`;
    let count = 0;
    this.files = {
      ...nodeFiles,
      temporaryFolder(parent = '.') {
        const path = `${parent.replace(/\/$/, '')}/${attempt}-${count++}`;
        return { path, remove: () => nodeFiles.remove(path) };
      },
      resolveOutput: async (given) => {
        const path = await nodeFiles.resolveOutput(isAbsolute(given) ? given : `${workingFolder}/${given}`);
        if (path === undefined) return undefined;
        const folder = folderOf(path);
        for (const name of await nodeFiles.list(folder))
          if (name.startsWith(prefix) && !name.startsWith(attempt)) await nodeFiles.remove(folder + name);
        await writeText(nodeFiles, folder + attempt, '');
        this.tokens.add(folder + attempt);
        return path;
      },
    };
  }

  async removeTokens(): Promise<void> {
    for (const token of this.tokens) await nodeFiles.remove(token);
  }
}

export async function checkShared(token: string): Promise<void> {
  for (let waitedMs = 0; !(await nodeFiles.list(folderOf(token))).includes(basename(token)); waitedMs += POLL_MS) {
    if (waitedMs >= PATIENCE_MS)
      throw new PlanError(
        `${folderOf(token)} is not the same folder on all of the cluster's machines. Use a path on a file system that they share.`,
      );
    await setTimeout(POLL_MS);
  }
}
