import { sleep } from '../../base/clock.js';
import { PlanError, WorkerLostError } from '../../base/errors.js';
import type { Host } from '../../base/host.js';
import type { Port, WorkerFactory, WorkerThread } from '../../base/threads.js';
import { waitForChange } from '../wait-for-change.js';
import { browserClock } from './clock.js';
import { browserFiles } from './files.js';

/** Nothing tells when a worker has really stopped. Its tasks return to the event loop far more often than this. */
const TERMINATION_MS = 50;

function portOf(target: Pick<Worker, 'postMessage' | 'addEventListener'>): Port {
  return {
    post: (message) => target.postMessage(message),
    listen: (listener) => target.addEventListener('message', ({ data }) => listener(data)),
  };
}

/** The job's own module is the worker's script: defining a job makes it listen. */
function spawn(script: string | WorkerFactory): WorkerThread {
  const worker = typeof script === 'string' ? new Worker(script, { type: 'module' }) : script();
  if (!(worker instanceof Worker)) throw new PlanError('The worker option must return a Worker.');
  return {
    ...portOf(worker),
    onFailure: (listener) =>
      worker.addEventListener('error', (event) => {
        event.preventDefault();
        const cause =
          event.message ??
          'its script could not be loaded. Check its URL, and that it is served with the same cross-origin headers as the page.';
        listener(new WorkerLostError(`A worker failed: ${cause}`));
      }),
    async terminate(isIdle) {
      worker.terminate();
      if (!isIdle) await sleep(browserClock, TERMINATION_MS);
    },
  };
}

export const browserHost: Host = {
  clock: browserClock,
  files: browserFiles,
  threads: {
    cores: globalThis.navigator?.hardwareConcurrency || 1,
    canShareMemory: globalThis.crossOriginIsolated === true,
    spawn,
    waitForChange,
  },
  prepareModule: async (location) => ({
    url: new URL(location, globalThis.document?.baseURI ?? globalThis.location.href).href,
    dispose: async () => {},
  }),
};

/** The port to whoever made this thread, if it is a dedicated worker. */
export function creatorPort(): Port | undefined {
  return 'DedicatedWorkerGlobalScope' in globalThis ? portOf(globalThis as unknown as Worker) : undefined;
}
