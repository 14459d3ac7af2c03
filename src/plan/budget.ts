// Divides the memory budget before a job starts, so that no task can starve another.
import { MemoryBudgetError } from '../base/errors.js';
import { formatBudget, formatSize, KIB } from '../base/units.js';
import { segmentsFor } from '../memory/memory-manager.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';
import { addNeeds, DEFAULT_BATCH_ROWS, workingBytes } from '../memory/workspace.js';
import { controlLayout } from './control-layout.js';
import type { PlanBuilder, PlannedExchange } from './plan-builder.js';

export interface Budget {
  readonly totalBytes: number;
  readonly batchRows: number;
  readonly networkBuffers: number;
  /** By operator id, for each of its subtasks; 0 for an operator that manages no memory. */
  readonly managedSegments: readonly number[];
}

/** Shares of what is left once everything has its minimum. */
const NETWORK_SHARE = 0.1;
/** Left free for scratch buffers to grow into when records are large. */
const RESERVE_SHARE = 0.2;
/** Wide rows get shorter batches, so that a batch stays in the cache. */
const CELLS_PER_BATCH = 32 * KIB;
const FEWEST_BATCH_ROWS = 16;

/** The buffers of one producer: it needs one for each consumer, and one more in flight. */
export function buffersOf({ consumer, isOrdered }: PlannedExchange): { required: number; maximum: number } {
  return { required: consumer.parallelism + 1, maximum: isOrdered ? 64 : 4 * consumer.parallelism + 8 };
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Shares `spare` by weight. What a capped operator cannot use goes to the others. */
function shareManaged(plan: PlanBuilder, minimums: readonly number[], spare: number): number[] {
  const segments = [...minimums];
  let open = plan.operators.filter((operator) => operator.plan.memory);
  while (open.length > 0) {
    const perWeight = spare / sum(open.map(({ plan: { memory }, chain }) => (memory?.weight ?? 0) * chain.parallelism));
    const shares = open.map(({ id, plan: { memory }, chain }) => {
      const room = segmentsFor(memory?.maximumBytes ?? Number.POSITIVE_INFINITY) - minimums[id];
      return { id, room, offered: Math.floor(perWeight * (memory?.weight ?? 0)), subtasks: chain.parallelism };
    });
    const capped = shares.filter(({ room, offered }) => offered > room);
    for (const { id, room, offered, subtasks } of capped.length > 0 ? capped : shares) {
      segments[id] += Math.min(room, offered);
      spare -= Math.min(room, offered) * subtasks;
      open = open.filter((operator) => operator.id !== id);
    }
  }
  return segments;
}

export function divideBudget(plan: PlanBuilder, totalBytes: number): Budget {
  const widest = plan.operators.reduce((width, operator) => Math.max(width, operator.plan.width ?? 0), 1);
  const batchRows = Math.max(
    FEWEST_BATCH_ROWS,
    Math.min(DEFAULT_BATCH_ROWS, 2 ** Math.floor(Math.log2(CELLS_PER_BATCH / widest))),
  );
  const pipelined = plan.exchanges.filter(({ isPipelined }) => isPipelined);
  const buffers = (kind: 'required' | 'maximum') =>
    sum(pipelined.map((exchange) => buffersOf(exchange)[kind] * exchange.producer.chain.parallelism));
  const minimums = plan.operators.map((operator) => segmentsFor(operator.plan.memory?.minimumBytes ?? 0));
  const working = plan.chains.map(({ operators, parallelism }) => {
    const need = addNeeds(...operators.map((operator) => operator.plan.need ?? {}));
    return segmentsFor(workingBytes(need, batchRows)) * parallelism;
  });
  const minimum =
    segmentsFor(controlLayout(plan, buffers('maximum')).bytes) +
    buffers('required') +
    sum(working) +
    sum(plan.operators.map(({ id, chain }) => minimums[id] * chain.parallelism));

  const spare = Math.floor(totalBytes / SEGMENT_BYTES) - minimum;
  if (spare < 0) {
    const needed = minimum * SEGMENT_BYTES;
    throw new MemoryBudgetError(
      `A memory budget of ${formatSize(totalBytes)} is too small for this job at parallelism ${plan.parallelism}. ` +
        `${formatBudget(needed)} would be enough${plan.parallelism > 1 ? ', and a lower parallelism needs less' : ''}.`,
      needed,
    );
  }
  const extraBuffers = Math.min(buffers('maximum') - buffers('required'), Math.floor(spare * NETWORK_SHARE));
  const managed = Math.floor(spare * (1 - RESERVE_SHARE)) - extraBuffers;
  return {
    totalBytes,
    batchRows,
    networkBuffers: buffers('required') + extraBuffers,
    managedSegments: shareManaged(plan, minimums, managed),
  };
}
