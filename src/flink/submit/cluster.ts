import { basename } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { sum } from '../../base/arrays.js';
import { describeThrown, MillraceError, PlanError } from '../../base/errors.js';
import { fs } from '../../platform/node/builtins.js';
import { codeOf } from '../../platform/node/file-errors.js';
import { decodeFailure } from '../failure.js';
import type { FinalReport } from '../submission.js';

const TIMEOUT_MS = 10_000;
/** For calls that make the JobManager do something. */
const LONG_TIMEOUT_MS = 300_000;
export const POLL_MS = 200;
/** A parameter of the job's, since the REST API knows only the cluster's folder for savepoints. */
export const SAVEPOINT_FOLDER = 'millrace.savepoint-dir';
/** A job that is starting or restarting can take no savepoint, so it is given this long. */
const STARTING_MS = 60_000;
const NOT_READY =
  /Not all required tasks are currently running|Millrace can take no checkpoint now|UnavailableDispatcherOperationException|Checkpoint Coordinator is suspending/;
const ENDED_STATES = ['FINISHED', 'CANCELED', 'FAILED'];

/** The JobManager gave no answer, which may pass. */
export class UnreachableError extends MillraceError {}

/** The JobManager has refused. `trace` is the Java exception that it gave. */
export class RefusedError extends MillraceError {
  constructor(
    readonly status: number,
    readonly trace: string,
  ) {
    super(decodeFailure(trace).message);
  }
}

export interface JobDetails {
  readonly name: string;
  readonly state: string;
  readonly duration: number;
  readonly vertices: readonly { readonly id: string }[];
}

export function hasEnded({ state }: Pick<JobDetails, 'state'>): boolean {
  return ENDED_STATES.includes(state);
}

export interface ClusterFacts {
  readonly defaultParallelism: number;
  /** Undefined if it starts TaskManagers as they are needed. */
  readonly slots: { readonly free: number; readonly total: number } | undefined;
}

/** A session cluster, by way of its REST API. */
export class Cluster {
  /** Without a final slash. */
  readonly url: string;

  constructor(given: string) {
    const url = URL.parse(given);
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password)
      throw new PlanError(
        "--flink takes the address of a JobManager's REST API without credentials, such as http://127.0.0.1:8081.",
      );
    this.url = url.origin + url.pathname.replace(/\/+$/, '');
  }

  async #call<Answer>(path: string, method = 'GET', body?: object): Promise<Answer> {
    let status: number;
    let text: string;
    try {
      const response = await fetch(this.url + path, {
        method,
        body: body === undefined ? null : body instanceof FormData ? body : JSON.stringify(body),
        signal: AbortSignal.timeout(method === 'GET' ? TIMEOUT_MS : LONG_TIMEOUT_MS),
      });
      [status, text] = [response.status, await response.text()];
    } catch (error) {
      const cause = (error as Error).cause ?? error;
      throw new UnreachableError(
        `Cannot reach Flink at ${this.url}: ${codeOf(cause) ?? describeThrown(cause)}. Check the address, and that the cluster is running.`,
      );
    }
    let answer: Answer & { errors?: string[] };
    try {
      answer = JSON.parse(text);
    } catch {
      throw new UnreachableError(
        `${this.url} does not answer as Flink does (HTTP ${status}). Give --flink the address of a JobManager's REST API.`,
      );
    }
    if (status >= 300) throw new RefusedError(status, answer?.errors?.at(-1) ?? `HTTP ${status}`);
    return answer;
  }

  /** Throws a PlanError if it cannot run the bridge. */
  async examine(): Promise<ClusterFacts> {
    const overview = await this.#call<{
      'flink-version'?: string;
      'slots-available': number;
      'slots-total': number;
    } | null>('/overview').catch((error) => (error instanceof RefusedError ? null : Promise.reject(error)));
    const version = overview?.['flink-version'];
    if (!overview || version === undefined)
      throw new PlanError(
        `${this.url} does not answer as Flink does. Give --flink the address of a JobManager's REST API.`,
      );
    if (!/^2\.\d/.test(version))
      throw new PlanError(
        `The cluster runs Flink ${version}, and Millrace needs 2.x. Use another cluster, or run the job without --flink.`,
      );
    const entries = await this.#call<{ key: string; value: string }[]>('/jobmanager/config');
    const option = (name: string) => entries.find(({ key }) => key === name)?.value;
    if (option('web.submit.enable') === 'false')
      throw new PlanError('The cluster takes no jobs over its REST API. Start it with web.submit.enable: true.');
    const isElastic = /^(kubernetes|yarn)/.test(option('execution.target') ?? '');
    return {
      defaultParallelism: Number(option('parallelism.default') ?? 1),
      slots: isElastic ? undefined : { free: overview['slots-available'], total: overview['slots-total'] },
    };
  }

  async submit(jar: string, id: string, savepoint: string | undefined): Promise<void> {
    const form = new FormData();
    form.set('jarfile', new Blob([fs.readFileSync(jar)], { type: 'application/x-java-archive' }), basename(jar));
    const { filename } = await this.#call<{ filename: string }>('/jars/upload', 'POST', form);
    const path = `/jars/${encodeURIComponent(basename(filename))}`;
    try {
      // Which state may be left out has been checked already, step by step.
      await this.#call(`${path}/run`, 'POST', { jobId: id, savepointPath: savepoint, allowNonRestoredState: true });
    } finally {
      await this.#call(path, 'DELETE').catch(() => {});
    }
  }

  /** Undefined if the cluster does not know it. */
  job(id: string): Promise<JobDetails | undefined> {
    return this.#call<JobDetails>(`/jobs/${id}`).catch((error) =>
      error instanceof RefusedError && error.status === 404 ? undefined : Promise.reject(error),
    );
  }

  /** Oldest first. */
  async failures(id: string): Promise<{ readonly timestamp: number; readonly stacktrace: string }[]> {
    type History = { exceptionHistory: { entries: { timestamp: number; stacktrace: string }[] } };
    return (await this.#call<History>(`/jobs/${id}/exceptions`)).exceptionHistory.entries.toReversed();
  }

  /** Of counters that each task has, over all of them. */
  async totals<Name extends string>(
    id: string,
    { vertices }: JobDetails,
    names: readonly Name[],
  ): Promise<Record<Name, number>> {
    const query = `agg=sum&get=${names.map((name) => `millrace.${name}`).join()}`;
    const answers = await Promise.all(
      vertices.map((vertex) =>
        this.#call<{ id: string; sum: number }[]>(`/jobs/${id}/vertices/${vertex.id}/subtasks/metrics?${query}`),
      ),
    );
    const totalOf = (name: Name) =>
      sum(answers.flat().flatMap((metric) => (metric.id === `millrace.${name}` ? metric.sum : [])));
    return Object.fromEntries(names.map((name) => [name, totalOf(name)])) as Record<Name, number>;
  }

  /** Undefined for a job that has stopped before the end of its input. */
  async report(id: string): Promise<FinalReport | undefined> {
    const answer = await this.#call<{ 'user-task-accumulators': { name: string; value: string }[] }>(
      `/jobs/${id}/accumulators`,
    );
    const list = answer['user-task-accumulators'].find(({ name }) => name === 'millrace report')?.value;
    return list && JSON.parse(list)[0];
  }

  async cancel(id: string): Promise<void> {
    await this.#call(`/jobs/${id}?mode=cancel`, 'PATCH');
  }

  /** Resolves to the path of the savepoint, which goes to the job's checkpoint folder. */
  async stop(id: string): Promise<string> {
    type Config = { 'execution-config'?: { 'user-config': Record<string, string> } };
    const targetDirectory = (await this.#call<Config>(`/jobs/${id}/config`))['execution-config']?.['user-config'][
      SAVEPOINT_FOLDER
    ];
    if (!targetDirectory)
      throw new MillraceError('No savepoint was taken, since the job was submitted without --checkpoint-dir.');
    for (const deadline = Date.now() + STARTING_MS; ; await setTimeout(5 * POLL_MS)) {
      const { location, trace = '' } = await this.#tryToStop(id, targetDirectory);
      // Flink's paths look like URLs, but nothing in them is escaped.
      if (location) return location.replace(/^file:/, '');
      if (Date.now() > deadline || !NOT_READY.test(trace))
        throw new MillraceError(`No savepoint was taken. ${decodeFailure(trace).message}`);
    }
  }

  async #tryToStop(id: string, targetDirectory: string): Promise<{ location?: string; trace?: string }> {
    const body = { targetDirectory, drain: false };
    const { 'request-id': request } = await this.#call<{ 'request-id': string }>(`/jobs/${id}/stop`, 'POST', body);
    type Status = { operation?: { location?: string; 'failure-cause'?: { 'stack-trace': string } } };
    for (; ; await setTimeout(POLL_MS)) {
      const { location, 'failure-cause': cause } =
        (await this.#call<Status>(`/jobs/${id}/savepoints/${request}`)).operation ?? {};
      if (location) return { location };
      if (cause) return { trace: cause['stack-trace'] };
    }
  }
}
