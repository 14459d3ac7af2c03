import { settlesWithin } from '../base/clock.js';
import type { Host } from '../base/host.js';
import type { WorkerFactory } from '../base/threads.js';
import { Execution } from './execution.js';
import { JobMemory, range } from './job-memory.js';
import type { JobEvent } from './metrics.js';
import { factsForWorkers, type PreparedJob } from './prepare-job.js';
import type { JobLocation } from './protocol.js';
import { RemoteExecutor } from './remote-executor.js';
import { type Executor, type ExecutorListener, TaskExecutor } from './task-executor.js';

/** How long a failed job waits for its sources and sinks to close. */
const CLOSE_TIMEOUT_MS = 3000;

/** One go at running a plan, with its own workers, memory and spill files. */
export class Attempt implements ExecutorListener {
  /** Rejects with the first failure; later ones are its consequences. */
  readonly failure: Promise<never>;
  readonly workers: readonly RemoteExecutor[];
  execution: Execution | undefined;
  onFailed: (error: unknown) => void = () => {};
  #onAllFinished = () => {};
  #local: Executor | undefined;
  #removeSpills = async () => {};
  #stopping: Promise<void> | undefined;

  /** Workers start at once, and load the engine while the calling thread loads and plans the job. */
  constructor(
    private readonly host: Host,
    script: string | WorkerFactory,
    workerCount: number,
  ) {
    this.failure = new Promise((_, reject) => {
      this.onFailed = reject;
    });
    this.failure.catch(() => {});
    this.workers = range(workerCount).map(() => new RemoteExecutor(host.threads.spawn(script), host.clock, this));
  }

  load(job: JobLocation, params: object): void {
    for (const worker of this.workers) worker.command({ kind: 'load', job, params });
  }

  onFinished: ExecutorListener['onFinished'] = ({ chain, subtask }, results) => {
    if (this.#stopping) return;
    this.execution?.finishTask(chain, subtask, results);
    if (this.execution?.isFinished) this.#onAllFinished();
  };

  /** Resolves when all tasks have finished. */
  execute(
    { plan, facts, settings }: PreparedJob,
    spillDir: string | undefined,
    emit: (event: JobEvent) => void,
  ): Promise<void> {
    const { host } = this;
    const spill = host.files.temporaryFolder(spillDir);
    this.#removeSpills = spill.remove;
    const memory = JobMemory.create(plan, settings.hasWorkers);
    const workers = this.workers.slice(0, plan.parallelism);
    const setup = {
      facts: factsForWorkers(facts),
      settings,
      fingerprint: plan.fingerprint,
      memory: memory.handle,
      spillFolder: spill.path,
    };
    for (const [index, worker] of workers.entries())
      worker.command({ kind: 'prepare', setup: { ...setup, thread: index + 1 } });
    this.#local = new TaskExecutor({ host, plan, memory, thread: 0, spillFolder: spill.path }, this);
    this.execution = new Execution(plan, memory, [this.#local, ...workers], emit);
    return new Promise((resolve) => {
      this.#onAllFinished = resolve;
      this.execution?.deployReady();
    });
  }

  /** Stops every thread, and only then removes their files. */
  stop(): Promise<void> {
    this.#stopping ??= (async () => {
      const local = settlesWithin(this.host.clock, CLOSE_TIMEOUT_MS, this.#local?.stop() ?? Promise.resolve());
      await Promise.all([local, ...this.workers.map((worker) => worker.stop())]);
      await Promise.allSettled([this.#removeSpills()]);
      this.execution?.release();
    })();
    return this.#stopping;
  }
}
