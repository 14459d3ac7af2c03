import { browserHost, creatorPort } from '../platform/browser/host.js';
import { createRunners } from '../runtime/runners.js';
import { WorkerHost } from '../runtime/worker-host.js';

export * from './common.js';

let workerHost: WorkerHost | undefined;

export const { job, start, run, collect, iterate } = createRunners(browserHost, () => {
  const port = workerHost ? undefined : creatorPort();
  if (port) workerHost = new WorkerHost(browserHost, port);
  return workerHost;
});
