import { Job } from '../api/job.js';
import { settlesWithin } from '../base/clock.js';
import { describeValue } from '../base/describe.js';
import { CancelledError, describeThrown, inStep, MillraceError, PlanError } from '../base/errors.js';
import type { Host } from '../base/host.js';
import { MIB } from '../base/units.js';
import type { JobPlan } from '../plan/planner.js';
import { Execution } from './execution.js';
import { JobMemory, range } from './job-memory.js';
import { importJob } from './load-job.js';
import { type JobEvent, type JobMetrics, type JobReport, type JobStatus, nothingMeasured } from './metrics.js';
import type { CheckedOptions } from './options.js';
import { factsForWorkers, type PreparedJob, type Publications, prepareJob } from './prepare-job.js';
import { RemoteExecutor } from './remote-executor.js';
import { type Executor, type ExecutorListener, TaskExecutor } from './task-executor.js';
import { paramsForWorkers } from './worker-params.js';

export type JobTarget<Params extends object = object> = Job<Params> | string | URL;

/** A default parallelism leaves each subtask at least this much of the budget. */
const BYTES_PER_SUBTASK = 8 * MIB;
/** Past the number of cores, subtasks get threads of their own only up to this many. */
const SPARE_THREADS = 8;
/** How long a failed job waits for its sources and sinks to close. */
const CLOSE_TIMEOUT_MS = 3000;

/** Takes one job from its module to its published output, on the thread that started it. */
export class Coordinator implements ExecutorListener {
  readonly listeners = new Set<(event: JobEvent) => void>();
  readonly #startMs: number;
  readonly #hasWorkers: boolean;
  readonly #parallelism: number;
  readonly #ended = new AbortController();
  readonly #publications: Publications = new Map();
  readonly #workers: RemoteExecutor[] = [];
  readonly #cleanUps: (() => Promise<void>)[] = [];
  /** Rejects with the first failure or with the cancellation; later ones are its consequences. */
  readonly #failure: Promise<never>;
  onFailed: (error: unknown) => void = () => {};
  #onAllFinished = () => {};
  #local: Executor | undefined;
  #execution: Execution | undefined;
  #name = '';
  #inputBytes: number | null = null;
  #status: JobStatus = 'starting';
  #report: JobReport | undefined;

  constructor(
    private readonly host: Host,
    private readonly target: JobTarget,
    private readonly options: CheckedOptions,
  ) {
    if (!(target instanceof Job || target instanceof URL || typeof target === 'string')) {
      throw new PlanError(`A run takes a job, or the URL or path of its module, not ${describeValue(target)}.`);
    }
    this.#startMs = host.clock.elapsed();
    this.#hasWorkers = host.threads.canShareMemory && (!(target instanceof Job) || options.worker !== undefined);
    const affordable = Math.max(1, Math.floor(options.memoryBytes / BYTES_PER_SUBTASK));
    this.#parallelism = options.parallelism ?? (this.#hasWorkers ? Math.min(host.threads.cores, affordable) : 1);
    this.#failure = new Promise((_, reject) => {
      this.onFailed = reject;
    });
    this.#failure.catch(() => {});
  }

  cancel(reason?: unknown): void {
    this.onFailed(new CancelledError(reason));
  }

  onFinished: ExecutorListener['onFinished'] = ({ chain, subtask }, results) => {
    if (this.#ended.signal.aborted) return;
    this.#execution?.finishTask(chain, subtask, results);
    if (this.#execution?.isFinished) this.#onAllFinished();
  };

  metrics(): JobMetrics {
    return (
      this.#report ?? {
        job: this.#name,
        status: this.#status,
        durationMs: Math.round(this.host.clock.elapsed() - this.#startMs),
        workers: this.#workers.length,
        inputBytes: this.#inputBytes,
        ...(this.#execution?.measure() ?? nothingMeasured(this.options.memoryBytes)),
      }
    );
  }

  /** Plans the job without running it. */
  async plan(): Promise<JobPlan> {
    try {
      return (await this.#prepare()).plan;
    } finally {
      await this.#end(false);
    }
  }

  async run(): Promise<JobReport> {
    const { signal } = this.options;
    if (signal?.aborted) this.cancel(signal.reason);
    const onAbort = () => this.cancel(signal?.reason);
    signal?.addEventListener('abort', onAbort);
    try {
      // Lets the caller subscribe first.
      await this.#unlessFailed(Promise.resolve());
      if (this.#hasWorkers) this.#spawnWorkers();
      await this.#unlessFailed(this.#execute(await this.#unlessFailed(this.#prepare())));
      await this.#publish();
      await this.#end(true);
      return this.#conclude('succeeded');
    } catch (error) {
      await this.#end(false);
      this.#conclude(error instanceof CancelledError ? 'cancelled' : 'failed', error);
      throw error;
    } finally {
      signal?.removeEventListener('abort', onAbort);
    }
  }

  #unlessFailed<T>(promise: Promise<T>): Promise<T> {
    return Promise.race([this.#failure, promise]);
  }

  #emit(event: JobEvent): void {
    for (const listener of this.listeners) {
      try {
        listener(event);
      } catch (error) {
        this.onFailed(error);
      }
    }
  }

  #setStatus(status: JobStatus): void {
    this.#status = status;
    this.#emit({ kind: 'status', status });
  }

  /** Workers start first, and load the engine while this thread loads and plans the job. */
  #spawnWorkers(): void {
    const { threads, clock } = this.host;
    for (const _ of range(Math.min(this.#parallelism, Math.max(threads.cores, SPARE_THREADS)))) {
      this.#workers.push(new RemoteExecutor(threads.spawn(this.options.worker ?? String(this.target)), clock, this));
    }
  }

  async #load(): Promise<Job<object>> {
    const { target, options } = this;
    const tellWorkers = (job: { url: string } | { name: string }) => {
      const params = this.#workers.length > 0 ? paramsForWorkers(options.params) : {};
      for (const worker of this.#workers) worker.command({ kind: 'load', job, params });
    };
    if (target instanceof Job) {
      tellWorkers({ name: target.name });
      return target;
    }
    const module = await this.host.prepareModule(target);
    if (this.#ended.signal.aborted) await module.dispose();
    this.#ended.signal.throwIfAborted();
    this.#cleanUps.push(module.dispose);
    if (!options.worker) tellWorkers({ url: module.url });
    const job = await importJob(module.url);
    if (options.worker) tellWorkers({ name: job.name });
    return job;
  }

  async #prepare(): Promise<PreparedJob> {
    const job = await this.#load();
    this.#name = job.name;
    const run = {
      parallelism: this.#parallelism,
      hasWorkers: this.#hasWorkers,
      signal: this.#ended.signal,
      publications: this.#publications,
    };
    return prepareJob(this.host, job.toGraph(this.options.params), this.options, run);
  }

  #execute({ plan, facts, settings }: PreparedJob): Promise<void> {
    const { host } = this;
    const sizes = [...facts.values()]
      .filter(({ splits }) => splits !== undefined)
      .map(({ sizeBytes }) => sizeBytes ?? Number.NaN);
    this.#inputBytes = sizes.some(Number.isNaN) ? null : sizes.reduce((sum, size) => sum + size, 0);
    const spill = host.files.temporaryFolder(this.options.spillDir);
    this.#cleanUps.push(spill.remove);
    const memory = JobMemory.create(plan, this.#hasWorkers);
    const workers = this.#workers.slice(0, plan.parallelism);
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
    this.#execution = new Execution(plan, memory, [this.#local, ...workers], (event) => this.#emit(event));
    this.#setStatus('running');
    return new Promise((resolve) => {
      this.#onAllFinished = resolve;
      this.#execution?.deployReady();
    });
  }

  /** Every sink stages before any commits, so that a full disk leaves all outputs as they were. */
  async #publish(): Promise<void> {
    const execution = this.#execution as Execution;
    execution.conclude();
    for (const worker of this.#workers) worker.stop();
    for (const phase of ['stage', 'commit'] as const) {
      // The last moment at which the job can be cancelled.
      await this.#unlessFailed(Promise.resolve());
      for (const [step, publication] of this.#publications) {
        try {
          await publication[phase]?.(execution.resultsOf(step.id));
        } catch (error) {
          throw inStep(step.name, error);
        }
        if (phase === 'commit') this.#publications.delete(step);
      }
    }
  }

  /** Stops every thread before it removes their files. */
  async #end(hasSucceeded: boolean): Promise<void> {
    this.#ended.abort();
    const stopping = this.#local?.stop() ?? Promise.resolve();
    await Promise.all([
      hasSucceeded ? stopping : settlesWithin(this.host.clock, CLOSE_TIMEOUT_MS, stopping),
      ...this.#workers.map((worker) => worker.stop()),
    ]);
    const aborts = [...this.#publications.values()].map((publication) => async () => publication.abort?.());
    await Promise.allSettled([...aborts, ...this.#cleanUps.splice(0)].map((cleanUp) => cleanUp()));
    this.#execution?.release();
  }

  #conclude(status: JobStatus, error?: unknown): JobReport {
    const step = error instanceof MillraceError && error.step !== undefined ? { step: error.step } : {};
    const described =
      error instanceof Error
        ? { name: error.name, message: error.message, ...step }
        : { name: 'Error', message: describeThrown(error) };
    this.#report = { version: 1, ...this.metrics(), status, ...(status === 'succeeded' ? {} : { error: described }) };
    // A handle that outlives its job must not keep the memory alive.
    this.#execution = undefined;
    this.#local = undefined;
    this.#setStatus(status);
    return this.#report;
  }
}
