import { settlesWithin } from '../base/clock.js';
import type { Host } from '../base/host.js';
import type { WorkerFactory } from '../base/threads.js';
import { Execution } from './execution.js';
import { JobMemory } from './job-memory.js';
import { JobSlots } from './job-slots.js';
import type { JobEvent } from './metrics.js';
import type { LocalOptions } from './options.js';
import { factsForWorkers, type PreparedJob } from './prepare-job.js';
import type { TaskDeployment } from './task-context.js';
import { type ExecutorListener, TaskExecutor } from './task-executor.js';
import { WorkerPool } from './worker-pool.js';

/** How long a failed job waits for its sources and sinks to close. */
const CLOSE_TIMEOUT_MS = 3000;

/** One go at running a plan, with its own workers, memory and spill files. */
export class Attempt {
  /** Rejects with the first failure; later ones are its consequences. */
  readonly failure: Promise<never>;
  readonly workers: WorkerPool;
  execution: Execution | undefined;
  #fail: (error: unknown) => void = () => {};
  #onAllFinished = () => {};
  #local: TaskExecutor | undefined;
  #removeSpills = async () => {};
  #stopping: Promise<void> | undefined;

  readonly #listener: ExecutorListener = {
    onFailed: (error) => this.#fail(error),
    onFinished: ({ chain, subtask }, results) =>
      this.#whileRunning((execution) => {
        execution.finishTask(chain, subtask, results);
        if (execution.isFinished) this.#onAllFinished();
      }),
  };

  constructor(
    private readonly host: Host,
    script: string | WorkerFactory,
    workerCount: number,
  ) {
    this.failure = new Promise((_, reject) => {
      this.#fail = reject;
    });
    this.failure.catch(() => {});
    const onPrepared = (thread: number) => this.#whileRunning((execution) => execution.activate(thread));
    this.workers = new WorkerPool(host, script, workerCount, { ...this.#listener, onPrepared });
  }

  #whileRunning(action: (execution: Execution) => void): void {
    try {
      if (this.execution && !this.#stopping) action(this.execution);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Resolves when all tasks have finished. */
  async execute(
    { plan, facts, settings }: PreparedJob,
    { spillDir, clock = this.host.clock }: Pick<LocalOptions, 'spillDir' | 'clock'>,
    emit: (event: JobEvent) => void,
  ): Promise<void> {
    const { host, workers } = this;
    const spill = host.files.temporaryFolder(spillDir);
    this.#removeSpills = spill.remove;
    const memory = JobMemory.create(plan, settings.hasWorkers, host.clock, (message) =>
      emit({ kind: 'warning', message }),
    );
    workers.limitTo(plan.slots);
    workers.prepare({
      facts: factsForWorkers(facts),
      settings,
      fingerprint: plan.fingerprint,
      memory: memory.handle,
      spillFolder: spill.path,
    });
    const local = new TaskExecutor({ host, clock, plan, memory, thread: 0, spillFolder: spill.path }, this.#listener);
    const deploy = (thread: number, deployment: TaskDeployment) =>
      thread === 0 ? local.deploy(deployment) : workers.deploy(thread, deployment);
    this.#local = local;
    this.execution = new Execution(
      plan,
      memory,
      new JobSlots(plan, memory.manager, workers.count, host.clock, this.#fail),
      { deploy, emit },
    );
    const finished = new Promise<void>((resolve) => {
      this.#onAllFinished = resolve;
    });
    this.execution.activate(0);
    await this.execution.start();
    await finished;
  }

  /** Stops every thread, and only then removes their files. */
  stop(): Promise<void> {
    this.#stopping ??= (async () => {
      this.execution?.stop();
      await Promise.all([
        settlesWithin(this.host.clock, CLOSE_TIMEOUT_MS, this.#local?.stop() ?? Promise.resolve()),
        this.workers.stop(),
      ]);
      await Promise.allSettled([this.#removeSpills()]);
      this.execution?.release();
    })();
    return this.#stopping;
  }
}
