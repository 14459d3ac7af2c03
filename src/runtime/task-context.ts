import type { Host } from '../base/host.js';
import { SpillSpace } from '../memory/spill.js';
import type { Workspace } from '../memory/workspace.js';
import { InputGate } from '../network/input-gate.js';
import { ResultPartition } from '../network/result-partition.js';
import type { OperatorContext } from '../operators/operator.js';
import type { AnyPlannedOperator, PlannedExchange } from '../plan/plan-builder.js';
import type { JobPlan } from '../plan/planner.js';
import { type JobMemory, range } from './job-memory.js';

/** What all tasks on one thread share. */
export interface ThreadEnvironment {
  readonly host: Host;
  readonly plan: JobPlan;
  readonly memory: JobMemory;
  /** 0 is the calling thread. */
  readonly thread: number;
  readonly spillFolder: string;
}

export interface TaskDeployment {
  readonly chain: number;
  readonly subtask: number;
  /** What the producers of a blocking input left. */
  readonly blockingResults: readonly unknown[];
}

export function operatorContext(
  { host, plan, memory, spillFolder }: ThreadEnvironment,
  { subtask, blockingResults }: TaskDeployment,
  operator: AnyPlannedOperator,
  workspace: Workspace,
  signal: AbortSignal,
): OperatorContext {
  const { network, doorbells, manager } = memory;
  const counters = memory.counters(operator, subtask);
  const spillPrefix = `${spillFolder}/${operator.id}-${subtask}`;
  return {
    subtask,
    parallelism: operator.chain.parallelism,
    workspace,
    block: memory.managedBlock(operator, subtask),
    spill: new SpillSpace(host.files, manager, workspace.owner.id, spillPrefix, (bytes) =>
      counters.add('spilledBytes', bytes),
    ),
    shared: memory.shared(operator),
    counters,
    clock: host.clock,
    files: host.files,
    signal,
    blockingResults,
    partition() {
      const exchange = plan.exchanges.find(({ producer }) => producer === operator) as PlannedExchange;
      const channels = range(exchange.consumer.parallelism).map((consumer) =>
        memory.channel(exchange, subtask, consumer),
      );
      return new ResultPartition(workspace, channels, network, memory.localPool(exchange, subtask), doorbells);
    },
    gate() {
      const exchange = plan.exchanges.find(({ consumer }) => consumer === operator.chain) as PlannedExchange;
      const channels = range(exchange.producer.chain.parallelism).map((producer) =>
        memory.channel(exchange, producer, subtask),
      );
      return new InputGate(workspace, channels, network, doorbells);
    },
  };
}
