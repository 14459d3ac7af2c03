// What the visualizer is shown of a job at one moment. Recorded runs store it, so it may only gain optional fields.

import { range, sum } from '../base/arrays.js';
import type { MemoryPurpose } from '../memory/lease.js';
import { ownerOf } from '../memory/lease.js';
import type { Channel, ChannelFigures } from '../network/channel.js';
import type { CounterName } from '../operators/counters.js';
import { ACTIVITIES, TASK_FIGURES } from '../plan/control-layout.js';
import { isOrdered } from '../plan/exchange-types.js';
import { isForward, producersOf, ringCountOf } from '../plan/network-plan.js';
import type { AnyPlannedOperator } from '../plan/plan-builder.js';
import type { Execution } from './execution.js';
import { type JobMemory, ownerOfTask } from './job-memory.js';
import type { ExchangeMetrics, JobEvent, JobMetrics, JobReport, TaskMetrics } from './metrics.js';
import type { Switches } from './switches.js';

export interface ShownOperator {
  readonly id: number;
  readonly step: string;
  readonly name: string;
  readonly detail: string;
  readonly runsIn: 'wasm' | 'js';
  /** Microseconds for each record, if it is being slowed down. */
  readonly slowdown: number;
}

export interface ShownChain {
  readonly parallelism: number;
  readonly firstTask: number;
  /** Chains that pipelined exchanges join have the same. */
  readonly region: number;
  readonly operators: readonly ShownOperator[];
}

/** Counts and times are since the task's attempt began. */
export interface ShownTask extends TaskMetrics {
  /** What it did last. A task that sleeps adds up its time only when it wakes. */
  readonly activity: (typeof ACTIVITIES)[number];
  readonly recordsIn: number;
  readonly recordsOut: number;
  readonly lateRecords: number;
  readonly spilledBytes: number;
  /** The most since the last observation. */
  readonly mailboxDepth: number;
  /** The last that it has taken. */
  readonly checkpoint: number;
  readonly sample: string | null;
}

export interface ShownExchange extends ExchangeMetrics {
  readonly description: string;
  /** Its consumers read one split after another, so the channels take turns at giving the watermark. */
  readonly isOrdered: boolean;
  /** For each consumer; none for an exchange through files, or past MOST_CHANNELS. */
  readonly channels: readonly (readonly (ChannelFigures & { readonly producer: number })[])[];
}

/** Adjacent segments with one owner. `task` is null for those that are the job's. */
export type SegmentRun = readonly [purpose: MemoryPurpose | 'free', task: number | null, count: number];

const TOTALS = [
  'job',
  'status',
  'attempts',
  'warnings',
  'workers',
  'recordsRead',
  'recordsWritten',
  'lateRecords',
  'spilledBytes',
  'memory',
] as const;
type Totals = Pick<JobMetrics, (typeof TOTALS)[number]>;

export interface Observation extends Totals {
  /** Since the job started. */
  readonly atMs: number;
  readonly error: string | null;
  readonly hasCheckpoints: boolean;
  readonly restoredFrom: string | null;
  readonly chains: readonly ShownChain[];
  readonly tasks: readonly ShownTask[];
  readonly exchanges: readonly ShownExchange[];
  readonly segments: readonly SegmentRun[];
}

const MOST_CHANNELS = 256;

function segmentsOf({ manager }: JobMemory): SegmentRun[] {
  const runs: [SegmentRun[0], number | null, number][] = [];
  for (const lease of manager.leases) {
    const { purpose = 'free', id = 0 } = ownerOf(lease) ?? {};
    const [last, task] = [runs.at(-1), id > 0 ? id - ownerOfTask(0) : null];
    if (last?.[0] === purpose && last[1] === task) last[2]++;
    else runs.push([purpose, task, 1]);
  }
  return runs;
}

function chainsOf({ plan, memory }: Execution): ShownChain[] {
  return plan.chains.map(({ id, parallelism, firstTask, operators }) => ({
    parallelism,
    firstTask,
    region: plan.topology.regions.findIndex((chains) => chains.includes(id)),
    operators: operators.map(({ id: operator, step, plan: { name, detail = '', runsIn } }) => ({
      id: operator,
      step,
      name,
      detail,
      runsIn,
      slowdown: memory.switches.slowdownOf(operator),
    })),
  }));
}

function taskOf({ plan, memory }: Execution, metrics: TaskMetrics, task: number): ShownTask {
  const { operators } = plan.chains[metrics.chain];
  const figures = memory.taskFigures(task);
  const figure = (name: (typeof TASK_FIGURES)[number]) => figures[TASK_FIGURES.indexOf(name)];
  const total = (own: readonly AnyPlannedOperator[], name: CounterName) =>
    sum(own.map((operator) => memory.counters(operator, metrics.subtask).get(name)));
  const mailboxDepth = figure('mailboxDepth');
  figures[TASK_FIGURES.indexOf('mailboxDepth')] = 0;
  return {
    ...metrics,
    activity: ACTIVITIES[figure('activity')],
    recordsIn: total(operators.slice(0, 1), 'recordsOut'),
    recordsOut: total(
      operators.filter(({ next }) => next.length === 0),
      'recordsIn',
    ),
    lateRecords: total(operators, 'lateRecords'),
    spilledBytes: total(operators, 'spilledBytes'),
    mailboxDepth,
    checkpoint: figure('checkpoint'),
    sample: memory.sample(task).take(),
  };
}

function exchangeOf({ plan, memory }: Execution, metrics: ExchangeMetrics, id: number): ShownExchange {
  const exchange = plan.exchanges[id];
  const rings = ringCountOf(exchange, plan.runsAllAtOnce);
  const channels = range(rings > 0 && rings <= MOST_CHANNELS ? exchange.consumer.chain.parallelism : 0).map(
    (consumer) =>
      producersOf(exchange, consumer).map((producer) => ({
        producer,
        ...(memory.ring(exchange, producer, isForward(exchange) ? 0 : consumer) as Channel).figures,
      })),
  );
  return { ...metrics, description: exchange.description, isOrdered: isOrdered(exchange), channels };
}

/** It also asks each task for a sample, which the next call gets. */
export function observe(metrics: JobMetrics & Pick<JobReport, 'error'>, execution: Execution | undefined): Observation {
  return {
    ...(Object.fromEntries(TOTALS.map((name) => [name, metrics[name]])) as Totals),
    atMs: metrics.durationMs,
    error: metrics.status === 'failed' ? (metrics.error?.message ?? null) : null,
    hasCheckpoints: metrics.checkpoints !== null,
    restoredFrom: metrics.checkpoints?.restoredFrom ?? null,
    chains: execution ? chainsOf(execution) : [],
    tasks: execution ? metrics.tasks.map((task, number) => taskOf(execution, task, number)) : [],
    exchanges: execution ? metrics.exchanges.map((exchange, id) => exchangeOf(execution, exchange, id)) : [],
    segments: execution ? segmentsOf(execution.memory) : [],
  };
}

/** The visualizer's way into a job. */
export interface Probe {
  observe(): Observation;
  subscribe(listener: (event: JobEvent, atMs: number) => void): () => void;
  /** Undefined unless the job is running. */
  readonly switches: Switches | undefined;
  killWorker(thread: number): void;
}
