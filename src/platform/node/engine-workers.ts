// Apart from the rest, so that the command line can start workers before it has loaded the engine.
import { setEnvironmentData, Worker } from 'node:worker_threads';

/** Set for the workers that a coordinator makes, and for no others. */
export const WORKER_MARK = 'millrace.worker';

const waiting: Worker[] = [];

/** Node refuses these in a worker that runs a file, and the calling process may well have them. */
function inheritedArguments(): string[] | undefined {
  const isRefused = (argument: string) => /^--input-type(=|$)/.test(argument);
  if (!process.execArgv.some(isRefused)) return undefined;
  return process.execArgv.filter((argument) =>
    /^--(enable-source-maps|no-warnings|disallow-code-generation-from-strings)$/.test(argument),
  );
}

export function withWorkerMark<Result>(make: () => Result): Result {
  setEnvironmentData(WORKER_MARK, true);
  try {
    return make();
  } finally {
    setEnvironmentData(WORKER_MARK, false);
  }
}

function startEngineWorker(): Worker {
  const execArgv = inheritedArguments();
  return withWorkerMark(() => new Worker(new URL('./node-worker.js', import.meta.url), execArgv && { execArgv }));
}

/** For a process that ends with `process.exit`, whether they are taken or not. */
export function startWorkersEarly(count: number): void {
  // One that fails here is passed over, and the failure is reported for the worker that takes its place.
  while (waiting.length < count) waiting.push(startEngineWorker().on('error', () => {}));
}

/** One that runs the engine's own script, which imports the job's module once it is told where that is. */
export function engineWorker(): Worker {
  const early = waiting.shift();
  return early && early.threadId !== -1 ? early : startEngineWorker();
}
