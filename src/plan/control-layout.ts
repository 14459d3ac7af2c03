// Where the words that threads share lie in a job's control block. Every thread works this out from the plan.
import { Doorbells } from '../mailbox/doorbells.js';
import { Channel } from '../network/channel.js';
import { NetworkBufferPool } from '../network/network-buffer-pool.js';
import { COUNTER_NAMES } from '../operators/counters.js';
import type { PlanBuilder, PlannedExchange } from './plan-builder.js';

export const TASK_FIGURES = ['busyMs', 'idleMs', 'backpressuredMs'] as const;

/** `count` things of `words` 32-bit words each, from the byte `offset` on. */
export interface ControlArray {
  readonly offset: number;
  readonly words: number;
  readonly count: number;
}

export interface ControlLayout {
  readonly bytes: number;
  readonly threads: number;
  readonly doorbells: ControlArray;
  readonly network: ControlArray;
  readonly taskFigures: ControlArray;
  /** By exchange id; channel `producer * consumers + consumer`. */
  readonly channels: readonly ControlArray[];
  /** By exchange id: the id of its first producer's local buffer pool. */
  readonly firstPools: readonly number[];
  /** By operator id. */
  readonly counters: readonly ControlArray[];
  readonly shared: readonly ControlArray[];
}

function channelCapacity({ isOrdered }: PlannedExchange): number {
  return isOrdered ? 128 : 16;
}

export function controlLayout(
  plan: Pick<PlanBuilder, 'operators' | 'exchanges' | 'taskCount' | 'parallelism'>,
  networkBuffers: number,
): ControlLayout {
  let bytes = 0;
  const place = (words: number, count = 1): ControlArray => {
    const offset = bytes;
    bytes += Math.ceil((4 * words * count) / 64) * 64;
    return { offset, words, count };
  };
  let pools = 0;
  const producersOf = (exchange: PlannedExchange) => (exchange.isPipelined ? exchange.producer.chain.parallelism : 0);
  const firstPools = plan.exchanges.map((exchange) => {
    pools += producersOf(exchange);
    return pools - producersOf(exchange);
  });
  // The calling thread, and no more workers than the parallelism.
  const threads = plan.parallelism + 1;
  const layout = {
    threads,
    firstPools,
    doorbells: place(Doorbells.wordsFor(threads, plan.taskCount)),
    network: place(NetworkBufferPool.wordsFor(networkBuffers, pools)),
    taskFigures: place(2 * TASK_FIGURES.length, plan.taskCount),
    channels: plan.exchanges.map((exchange) =>
      place(Channel.wordsFor(channelCapacity(exchange)), producersOf(exchange) * exchange.consumer.parallelism),
    ),
    counters: plan.operators.map(({ chain }) => place(2 * COUNTER_NAMES.length, chain.parallelism)),
    shared: plan.operators.map((operator) => place(operator.plan.sharedWords?.(operator.chain.parallelism) ?? 0)),
  };
  return { ...layout, bytes };
}
