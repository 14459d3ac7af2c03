import { range } from '../base/arrays.js';
import { inStep } from '../base/errors.js';
import type { AnyPlannedOperator, PlannedChain } from '../plan/plan-builder.js';
import type { JobPlan } from '../plan/planner.js';
import { LazyFromSourcesStrategy, PipelinedRegionStrategy, type SchedulingStrategy } from '../scheduler/strategies.js';
import type { Subtask } from '../scheduler/topology.js';
import type { JobMemory } from './job-memory.js';
import type { JobSlots, Lane } from './job-slots.js';
import { type MeasuredTask, measure } from './measure.js';
import type { JobEvent, TaskState } from './metrics.js';
import type { TaskResults } from './task.js';
import { TaskBuffers } from './task-buffers.js';
import type { TaskDeployment } from './task-context.js';

interface TaskRecord extends MeasuredTask {
  state: TaskState;
  lane: Lane | undefined;
  buffers: TaskBuffers | undefined;
}

export interface ExecutionHooks {
  deploy(thread: number, deployment: TaskDeployment): void;
  emit(event: JobEvent): void;
}

function idOf({ chain, subtask }: TaskRecord): string {
  return `${chain.id}.${subtask}`;
}

/** A plan being carried out: gives slots to the subtasks that may start, deploys them, and keeps what they leave. */
export class Execution {
  readonly #strategy: SchedulingStrategy;
  readonly #tasks: TaskRecord[];
  /** Groups that may start, and wait for slots. */
  #queued: (readonly Subtask[])[] = [];
  /** Tasks that have a slot, and wait for its thread or for sorted runs. */
  #scheduled: TaskRecord[] = [];
  /** By chain id. */
  readonly #unfinished: number[];
  /** By operator id, then by subtask. */
  readonly #results: unknown[][];
  #isStopped = false;
  #usedBuffersAtEnd: number | undefined;

  constructor(
    readonly plan: JobPlan,
    readonly memory: JobMemory,
    private readonly slots: JobSlots,
    private readonly hooks: ExecutionHooks,
  ) {
    const topology = plan.topology.expand();
    const { scheduling } = plan;
    this.#strategy =
      scheduling === 'regions'
        ? new PipelinedRegionStrategy(topology)
        : new LazyFromSourcesStrategy(topology, scheduling === 'lazy-all' ? 'all' : 'any');
    this.#unfinished = plan.chains.map(({ parallelism }) => parallelism);
    this.#results = plan.operators.map(({ chain }) => new Array(chain.parallelism).fill(undefined));
    this.#tasks = plan.chains.flatMap((chain) =>
      range(chain.parallelism).map((subtask) => {
        const region = topology.regionOf({ vertex: chain.id, index: subtask }).id;
        return { chain, subtask, region, state: 'waiting', lane: undefined, buffers: undefined };
      }),
    );
  }

  get isFinished(): boolean {
    return this.#unfinished.every((count) => count === 0);
  }

  /** Tasks that hold each other up get their pools before any runs, so that none finds what it requires out on loan. */
  async start(): Promise<void> {
    for (const task of this.plan.runsAllAtOnce ? this.#tasks : []) {
      if (this.#isStopped) return;
      await this.#buffersOf(task).requestExclusive();
    }
    this.#schedule();
  }

  #buffersOf(task: TaskRecord): TaskBuffers {
    task.buffers ??= new TaskBuffers(this.plan, this.memory.network, task.chain, task.subtask);
    return task.buffers;
  }

  #taskOf({ vertex, index }: Subtask): TaskRecord {
    return this.#tasks[this.plan.chains[vertex].firstTask + index];
  }

  #setState(task: TaskRecord, state: TaskState): void {
    task.state = state;
    this.hooks.emit({ kind: 'task', chain: task.chain.id, subtask: task.subtask, state });
  }

  activate(thread: number): void {
    if (this.#isStopped) return;
    this.slots.activate(thread);
    this.#deployScheduled();
  }

  /** Gives a group its slots if there are enough for all of it. */
  #trySchedule(group: readonly Subtask[]): boolean {
    const wanted = new Map<number, number>();
    for (const { vertex } of group) wanted.set(vertex, (wanted.get(vertex) ?? 0) + 1);
    if ([...wanted].some(([chain, count]) => this.slots.freeLanesOf(chain) < count)) return false;
    for (const subtask of group) {
      const task = this.#taskOf(subtask);
      task.lane = this.slots.takeLane(subtask.vertex);
      this.memory.doorbells.assign(task.chain.firstTask + task.subtask, task.lane.thread);
      this.#scheduled.push(task);
      this.#strategy.markRunning(subtask);
      this.#setState(task, 'scheduled');
    }
    return true;
  }

  #schedule(): void {
    if (this.#isStopped) return;
    let ready = this.#strategy.takeReady();
    do {
      this.#queued = [...this.#queued, ...ready].filter((group) => !this.#trySchedule(group));
      ready = this.#strategy.takeReady();
    } while (ready.length > 0);
    this.#deployScheduled();
  }

  /** The operator whose sorted runs a chain merges, if it does. */
  #runsFor(chain: PlannedChain): AnyPlannedOperator | undefined {
    return this.plan.exchanges.find(
      ({ consumer, partitioning }) => consumer.chain === chain && partitioning.kind === 'range',
    )?.producer;
  }

  #deployScheduled(): void {
    this.#scheduled = this.#scheduled.filter((task) => {
      const { chain, subtask } = task;
      const lane = task.lane as Lane;
      const runs = this.#runsFor(chain);
      if (lane.slot.state !== 'active' || (runs && this.#unfinished[runs.chain.id] > 0)) return true;
      const blocks = this.slots.enter(lane, chain, idOf(task), () => this.#setState(task, 'cancelled'));
      const deployment = {
        chain: chain.id,
        subtask,
        blocks,
        buffers: this.#buffersOf(task).assignment,
        blockingResults: runs ? this.#results[runs.id] : [],
      };
      this.#setState(task, 'running');
      this.hooks.deploy(lane.thread, deployment);
      return false;
    });
  }

  finishTask(chain: number, subtask: number, results: TaskResults): void {
    const task = this.#taskOf({ vertex: chain, index: subtask });
    for (const [operator, result] of results) this.#results[operator][subtask] = result;
    this.#leave(task);
    this.#setState(task, 'finished');
    this.#unfinished[chain]--;
    this.#strategy.markFinished({ vertex: chain, index: subtask });
    if (this.#unfinished[chain] === 0) this.#releaseBlocks();
    this.#schedule();
  }

  #leave(task: TaskRecord): void {
    task.buffers?.release();
    if (task.lane) this.slots.leave(task.lane, task.chain.id, idOf(task));
  }

  /** A chain's blocks can hold sorted runs, which last until they have been merged. */
  #releaseBlocks(): void {
    const isDone = ({ id }: PlannedChain) => this.#unfinished[id] === 0;
    const needed = new Set(
      this.plan.chains.filter((chain) => !isDone(chain)).map((chain) => this.#runsFor(chain)?.chain),
    );
    for (const chain of this.plan.chains) if (isDone(chain) && !needed.has(chain)) this.slots.releaseBlocks(chain.id);
  }

  /** Runs the checks that need to know what every subtask saw. */
  conclude(warn: (warning: string) => void): void {
    for (const { id, step, plan } of this.plan.operators) {
      try {
        plan.conclude?.(this.#results[id], warn);
      } catch (error) {
        throw inStep(step, error);
      }
    }
  }

  #writerOf(stepId: number): AnyPlannedOperator {
    return this.plan.operators.findLast((operator) => operator.stepId === stepId) as AnyPlannedOperator;
  }

  /** What the writers of a sink returned. */
  resultsOf(stepId: number): readonly unknown[] {
    return this.#results[this.#writerOf(stepId).id];
  }

  hasWritten(stepId: number): boolean {
    const writer = this.#writerOf(stepId);
    return range(writer.chain.parallelism).some(
      (subtask) => this.memory.counters(writer, subtask).get('recordsIn') > 0,
    );
  }

  /** Nothing more is deployed. Slots whose tasks still run keep their memory until `release`. */
  stop(): void {
    this.#isStopped = true;
    this.slots.freeAll();
  }

  /** Once the threads have stopped. */
  release(): void {
    for (const task of this.#tasks.filter(({ state }) => state !== 'finished')) {
      this.#leave(task);
      if (task.state !== 'cancelled') this.#setState(task, 'cancelled');
    }
    this.memory.emptyRings();
    this.#usedBuffersAtEnd = this.memory.network.usage().used;
    this.memory.release();
  }

  measure(): ReturnType<typeof measure> {
    return measure(this.plan, this.memory, this.#tasks, this.slots.report(), this.#usedBuffersAtEnd);
  }
}
