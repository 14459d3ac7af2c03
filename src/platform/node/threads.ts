import { availableParallelism } from 'node:os';
import { getEnvironmentData, parentPort, setEnvironmentData, Worker } from 'node:worker_threads';
import { describeThrown, PlanError, WorkerLostError } from '../../base/errors.js';
import type { Port, Threads, WorkerFactory, WorkerThread } from '../../base/threads.js';
import { waitForChange } from '../wait-for-change.js';
import { engineWorker, WORKER_MARK, withWorkerMark } from './engine-workers.js';
import { codeOf } from './file-errors.js';

/** Asks an idle worker to end by itself, which unlike terminating it flushes what it has printed. */
const EXIT = 'millrace.exit';
const EXIT_PATIENCE_MS = 1000;

function make(script: string | WorkerFactory): Worker {
  const worker = typeof script === 'string' ? engineWorker() : withWorkerMark(script);
  if (worker instanceof Worker) return worker;
  throw new PlanError('The worker option must return a Worker of node:worker_threads.');
}

function explain(error: unknown): Error {
  if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY')
    return new WorkerLostError(`A worker failed: ${describeThrown(error)}`, { cause: error });
  return new WorkerLostError(
    "A worker ran out of JavaScript heap. The memory budget does not cover what the job's own functions keep; have them keep less.",
  );
}

function spawn(script: string | WorkerFactory): WorkerThread {
  const worker = make(script);
  const exited = new Promise((resolve) => worker.once('exit', resolve));
  return {
    post: (message) => worker.postMessage(message),
    listen: (listener) => worker.on('message', listener),
    onFailure(listener) {
      worker.on('error', (error) => listener(explain(error)));
      exited.then((code) =>
        listener(
          new WorkerLostError(
            `A worker exited with code ${code} while the job ran. The job's code must not call process.exit.`,
          ),
        ),
      );
    },
    async terminate(isIdle) {
      const timer = setTimeout(() => worker.terminate(), isIdle ? EXIT_PATIENCE_MS : 0);
      if (isIdle) worker.postMessage(EXIT);
      await exited;
      clearTimeout(timer);
    },
  };
}

export const nodeThreads: Threads = { cores: availableParallelism(), canShareMemory: true, spawn, waitForChange };

/** The port to the coordinator, if this thread is one of its workers. */
export function coordinatorPort(): Port | undefined {
  const port = parentPort;
  if (!port || getEnvironmentData(WORKER_MARK) !== true) return undefined;
  setEnvironmentData(WORKER_MARK, false);
  // Makes a function's stack point into the user's own TypeScript.
  process.setSourceMapsEnabled(true);
  port.on('message', (message) => message === EXIT && process.exit());
  return { post: (message) => port.postMessage(message), listen: (listener) => port.on('message', listener) };
}
