import type { MemoryUsage } from '../memory/memory-manager.js';
import { COUNTER_NAMES, type CounterName } from '../operators/counters.js';
import type { JobPlan } from '../plan/planner.js';
import { type JobMemory, range } from './job-memory.js';

export type JobStatus = 'starting' | 'running' | 'succeeded' | 'failed' | 'cancelled';
export type TaskState = 'waiting' | 'running' | 'finished' | 'cancelled';

/** One operator, summed over its subtasks. A step is carried out by one or more operators. */
export interface OperatorMetrics extends Readonly<Record<CounterName, number>> {
  readonly step: string;
  readonly operator: string;
  readonly chain: number;
  readonly runsIn: 'wasm' | 'js';
}

export interface TaskMetrics {
  readonly chain: number;
  readonly subtask: number;
  readonly state: TaskState;
  /** 0 is the calling thread. */
  readonly thread: number;
  readonly busyMs: number;
  readonly idleMs: number;
  readonly backpressuredMs: number;
}

export interface JobMetrics {
  /** Empty until a job's module has been loaded. */
  readonly job: string;
  readonly status: JobStatus;
  readonly durationMs: number;
  /** More than 1 if the job had to start over. The counts are those of the last. */
  readonly attempts: number;
  /** Guesses to check, and lines that were skipped. */
  readonly warnings: readonly string[];
  readonly mode: 'batch' | 'streaming';
  readonly parallelism: number;
  readonly workers: number;
  readonly recordsRead: number;
  readonly recordsWritten: number;
  /** Lines that sources rejected under `onError`. */
  readonly skippedLines: number;
  readonly bytesRead: number;
  /** Null if some source does not know its size. */
  readonly inputBytes: number | null;
  readonly spilledBytes: number;
  readonly memory: {
    readonly budgetBytes: number;
    readonly usage: MemoryUsage;
    readonly networkBuffers: number;
    readonly usedNetworkBuffers: number;
  };
  readonly operators: readonly OperatorMetrics[];
  readonly tasks: readonly TaskMetrics[];
}

/** The metrics of a job that has ended. It is plain JSON. */
export interface JobReport extends JobMetrics {
  /** Of the report's format. */
  readonly version: 1;
  readonly error?: { readonly name: string; readonly message: string; readonly step?: string };
}

export type JobEvent =
  | { readonly kind: 'status'; readonly status: JobStatus }
  | { readonly kind: 'task'; readonly chain: number; readonly subtask: number; readonly state: TaskState };

type Measured = Omit<JobMetrics, 'job' | 'status' | 'durationMs' | 'attempts' | 'warnings' | 'workers' | 'inputBytes'>;

export function nothingMeasured(budgetBytes: number): Measured {
  const usage = { working: 0, network: 0, sort: 0, state: 0, control: 0, free: budgetBytes };
  const memory = { budgetBytes, usage, networkBuffers: 0, usedNetworkBuffers: 0 };
  return {
    mode: 'batch',
    parallelism: 0,
    recordsRead: 0,
    recordsWritten: 0,
    skippedLines: 0,
    bytesRead: 0,
    spilledBytes: 0,
    memory,
    operators: [],
    tasks: [],
  };
}

/** Reads the figures that tasks keep in shared memory. */
export function measure(
  plan: JobPlan,
  memory: JobMemory,
  tasks: readonly Pick<TaskMetrics, 'chain' | 'subtask' | 'state' | 'thread'>[],
): Measured {
  const operators = plan.operators.map((operator): OperatorMetrics => {
    const counters = range(operator.chain.parallelism).map((subtask) => memory.counters(operator, subtask));
    const totals = COUNTER_NAMES.map((name) => [name, counters.reduce((sum, own) => sum + own.get(name), 0)]);
    return {
      step: operator.step,
      operator: operator.plan.name,
      chain: operator.chain.id,
      runsIn: operator.plan.runsIn,
      ...Object.fromEntries(totals),
    };
  });
  const total = (name: CounterName, only?: string) =>
    operators.reduce((sum, own) => sum + (only && own.operator !== only ? 0 : own[name]), 0);
  const { manager, network } = memory;
  return {
    mode: plan.mode,
    parallelism: plan.parallelism,
    recordsRead: total('recordsOut', 'read'),
    recordsWritten: total('recordsIn', 'write'),
    skippedLines: total('skippedLines'),
    bytesRead: total('bytesRead'),
    spilledBytes: total('spilledBytes'),
    memory: {
      budgetBytes: manager.budgetBytes,
      usage: manager.usage(),
      networkBuffers: network.totalBuffers,
      usedNetworkBuffers: network.usedBuffers,
    },
    operators,
    tasks: tasks.map(({ chain, subtask, state, thread }, task) => {
      const [busyMs, idleMs, backpressuredMs] = Array.from(memory.taskFigures(task), Math.round);
      return { chain, subtask, state, thread, busyMs, idleMs, backpressuredMs };
    }),
  };
}
