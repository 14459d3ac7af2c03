import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { PlanError } from '../../base/errors.js';
import type { Host, LoadableModule } from '../../base/host.js';
import { systemClock } from '../../base/system-clock.js';
import { fs } from './builtins.js';
import { bundleJob } from './bundle-job.js';
import { nodeFiles } from './files.js';
import { nodeThreads } from './threads.js';

/** With `alwaysCompiles`, a JavaScript job too can import TypeScript, and needs no Millrace installed beside it. */
async function prepareModule(location: string | URL, alwaysCompiles: boolean): Promise<LoadableModule> {
  const asItIs = (url: string) => ({ url, dispose: async () => {} });
  const text = String(location);
  if (text.startsWith('data:')) return asItIs(text);
  const path = text.startsWith('file:') ? fileURLToPath(text) : resolve(text);
  if (!fs.statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new PlanError(`There is no job file ${text}. Check the path.`);
  if (!/\.m?[jt]s$/.test(path))
    throw new PlanError(`${text} is not a job file, whose name ends in .ts, .mts, .js or .mjs.`);
  if (!alwaysCompiles && path.endsWith('js')) return asItIs(text.startsWith('file:') ? text : pathToFileURL(path).href);

  const folder = nodeFiles.temporaryFolder();
  try {
    const target = `${folder.path}/job.mjs`;
    const code = await bundleJob(path, target);
    const file = await nodeFiles.create(target);
    await file.write(code);
    await file.close();
    return { url: pathToFileURL(target).href, dispose: folder.remove };
  } catch (error) {
    await folder.remove();
    throw error;
  }
}

export function nodeHost({ alwaysCompiles = false } = {}): Host {
  return {
    clock: systemClock(() => new Promise((done) => setImmediate(done))),
    files: nodeFiles,
    threads: nodeThreads,
    prepareModule: (location) => prepareModule(location, alwaysCompiles),
  };
}
