import { Job } from '../api/job.js';
import { describeValue } from '../base/describe.js';
import { CancelledError, describeThrown, MillraceError, PlanError } from '../base/errors.js';
import type { Host, LoadableModule } from '../base/host.js';
import { MIB } from '../base/units.js';
import type { JobGraph } from '../plan/graph.js';
import type { JobPlan } from '../plan/planner.js';
import { Attempt } from './attempt.js';
import type { Execution } from './execution.js';
import { JobConnectors } from './job-connectors.js';
import { importJob } from './load-job.js';
import { lateWarnings, nothingMeasured } from './measure.js';
import type { JobEvent, JobMetrics, JobReport, JobStatus } from './metrics.js';
import type { CheckedOptions } from './options.js';
import { type PreparedJob, prepareJob } from './prepare-job.js';
import { paramsForWorkers } from './worker-params.js';

export type JobTarget<Params extends object = object> = Job<Params> | string | URL;

/** A default parallelism leaves each subtask at least this much of the budget. */
const BYTES_PER_SUBTASK = 8 * MIB;
/** Past the number of cores, subtasks get threads of their own only up to this many. */
const SPARE_THREADS = 8;

/** Takes one job from its module to its published output, on the thread that started it. */
export class Coordinator {
  readonly listeners = new Set<(event: JobEvent) => void>();
  readonly #startMs: number;
  readonly #hasWorkers: boolean;
  readonly #parallelism: number;
  readonly #ended = new AbortController();
  readonly #connectors: JobConnectors;
  readonly #warnings: string[] = [];
  /** Rejects when the job is cancelled. */
  readonly #interruption: Promise<never>;
  #interrupt: (error: unknown) => void = () => {};
  #module: LoadableModule | undefined;
  #graph: JobGraph | undefined;
  #attempt: Attempt | undefined;
  #attempts = 0;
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
    if (options.clock && this.#hasWorkers)
      throw new PlanError(
        'A clock cannot be shared with workers. Run the job object itself, or use collect or iterate.',
      );
    const affordable = Math.max(1, Math.floor(options.memoryBytes / BYTES_PER_SUBTASK));
    this.#parallelism = options.parallelism ?? (this.#hasWorkers ? Math.min(host.threads.cores, affordable) : 1);
    this.#connectors = new JobConnectors({
      parallelism: this.#parallelism,
      signal: this.#ended.signal,
      files: host.files,
      clock: host.clock,
    });
    this.#interruption = new Promise((_, reject) => {
      this.#interrupt = reject;
    });
    this.#interruption.catch(() => {});
  }

  cancel(reason?: unknown): void {
    this.#interrupt(new CancelledError(reason));
  }

  metrics(): JobMetrics {
    if (this.#report) return this.#report;
    const measured = this.#attempt?.execution?.measure() ?? nothingMeasured(this.options.memoryBytes);
    return {
      job: this.#graph?.name ?? '',
      status: this.#status,
      durationMs: Math.round(this.host.clock.elapsed() - this.#startMs),
      attempts: this.#attempts,
      warnings: [...this.#connectors.warnings, ...this.#warnings, ...lateWarnings(measured.operators)],
      ...(this.#attempt?.workers.measure() ?? { workers: 0, workerGroups: [] }),
      inputBytes: this.#connectors.inputBytes,
      ...measured,
    };
  }

  /** Plans the job without running it. */
  async plan(): Promise<JobPlan> {
    try {
      return (await this.#prepare()).plan;
    } finally {
      await this.#end();
    }
  }

  async run(): Promise<JobReport> {
    const { signal } = this.options;
    if (signal?.aborted) this.cancel(signal.reason);
    const onAbort = () => this.cancel(signal?.reason);
    signal?.addEventListener('abort', onAbort);
    try {
      await this.#publish(await this.#execute());
      await this.#end();
      return this.#conclude('succeeded');
    } catch (error) {
      await this.#end();
      this.#conclude(error instanceof CancelledError ? 'cancelled' : 'failed', error);
      throw error;
    } finally {
      signal?.removeEventListener('abort', onAbort);
    }
  }

  #unlessInterrupted<T>(...outcomes: Promise<T>[]): Promise<T> {
    return Promise.race([this.#interruption, ...outcomes]);
  }

  #emit(event: JobEvent): void {
    for (const listener of this.listeners) {
      try {
        listener(event);
      } catch (error) {
        this.#interrupt(error);
      }
    }
  }

  #setStatus(status: JobStatus): void {
    if (status === this.#status) return;
    this.#status = status;
    this.#emit({ kind: 'status', status });
  }

  /** Runs all tasks to their end, starting over whenever a source has had to revise a guess. */
  async #execute(): Promise<Execution> {
    const { host, options } = this;
    const workers = this.#hasWorkers
      ? Math.min(this.#parallelism, options.slots ?? this.#parallelism, Math.max(host.threads.cores, SPARE_THREADS))
      : 0;
    for (;;) {
      // The first time, this lets the caller subscribe.
      await this.#unlessInterrupted(Promise.resolve());
      const attempt = new Attempt(host, options.worker ?? String(this.target), workers);
      this.#attempt = attempt;
      this.#attempts++;
      try {
        const prepared = await this.#unlessInterrupted(attempt.failure, this.#prepare());
        this.#setStatus('running');
        await this.#unlessInterrupted(
          attempt.failure,
          attempt.execute(prepared, options, (event) => this.#emit(event)),
        );
        return attempt.execution as Execution;
      } catch (error) {
        await attempt.stop();
        if (!attempt.execution || !(await this.#connectors.revise(error, attempt.execution))) throw error;
        this.#warnings.push(`Started over with a better guess, because of ${(error as Error).message.split('\n')[0]}`);
      }
    }
  }

  async #load(): Promise<Job<object>> {
    const { target, options } = this;
    const params = this.#attempt?.workers.count ? paramsForWorkers(options.params) : {};
    if (target instanceof Job) {
      this.#attempt?.workers.load({ name: target.name }, params);
      return target;
    }
    this.#module ??= await this.host.prepareModule(target);
    if (this.#ended.signal.aborted) await this.#module.dispose();
    this.#ended.signal.throwIfAborted();
    if (!options.worker) this.#attempt?.workers.load({ url: this.#module.url }, params);
    const job = await importJob(this.#module.url);
    if (options.worker) this.#attempt?.workers.load({ name: job.name }, params);
    return job;
  }

  async #prepare(): Promise<PreparedJob> {
    const {
      params,
      memoryBytes,
      mode,
      parallelism,
      slots,
      exchanges,
      scheduling = 'regions',
      network = {},
    } = this.options;
    const job = await this.#load();
    this.#graph ??= job.toGraph(params);
    const settings = {
      parallelism: this.#parallelism,
      memoryBytes,
      mode,
      hasWorkers: this.#hasWorkers,
      slots,
      exchanges,
      scheduling,
      network,
    };
    for (;;) {
      const facts = await this.#connectors.consult(this.#graph.steps);
      try {
        return prepareJob(this.#graph, facts, settings, parallelism !== undefined);
      } catch (error) {
        if (!(error instanceof PlanError) || !this.#connectors.loosen()) throw error;
      }
    }
  }

  /** Every sink stages before any commits, so that a full disk leaves all outputs as they were. */
  async #publish(execution: Execution): Promise<void> {
    execution.conclude((warning) => this.#warnings.push(warning));
    this.#attempt?.stop();
    await this.#connectors.publish('stage', execution);
    // The last moment at which the job can be cancelled.
    await this.#unlessInterrupted(Promise.resolve());
    await this.#connectors.publish('commit', execution);
  }

  async #end(): Promise<void> {
    const stopping = this.#attempt?.stop();
    this.#ended.abort();
    await stopping;
    await Promise.allSettled([this.#connectors.abort(), this.#module?.dispose()]);
  }

  #conclude(status: JobStatus, error?: unknown): JobReport {
    const step = error instanceof MillraceError && error.step !== undefined ? { step: error.step } : {};
    const described =
      error instanceof Error
        ? { name: error.name, message: error.message, ...step }
        : { name: 'Error', message: describeThrown(error) };
    this.#report = { version: 1, ...this.metrics(), status, ...(status === 'succeeded' ? {} : { error: described }) };
    // A handle that outlives its job must not keep the memory alive.
    this.#attempt = undefined;
    this.#setStatus(status);
    return this.#report;
  }
}
