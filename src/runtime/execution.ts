import { inStep } from '../base/errors.js';
import type { AnyPlannedOperator } from '../plan/plan-builder.js';
import type { JobPlan } from '../plan/planner.js';
import { RegionScheduler } from '../scheduler/region-scheduler.js';
import { type JobMemory, range } from './job-memory.js';
import { type JobEvent, measure, type TaskState } from './metrics.js';
import type { TaskResults } from './task.js';
import type { Executor } from './task-executor.js';

interface TaskRecord {
  readonly chain: number;
  readonly subtask: number;
  readonly thread: number;
  state: TaskState;
}

/** A plan being carried out: deploys regions as they become ready, and keeps what finished tasks leave. */
export class Execution {
  readonly #scheduler: RegionScheduler;
  readonly #tasks: TaskRecord[];
  /** By operator id, then by subtask. */
  readonly #results: unknown[][];

  /** `executors` are by thread: the calling one, then the workers if there are any. */
  constructor(
    readonly plan: JobPlan,
    readonly memory: JobMemory,
    private readonly executors: readonly Executor[],
    private readonly emit: (event: JobEvent) => void,
  ) {
    this.#scheduler = new RegionScheduler(plan.topology);
    this.#results = plan.operators.map(({ chain }) => new Array(chain.parallelism).fill(undefined));
    const workers = executors.length - 1;
    // Numbering on from chain to chain spreads single subtasks over the workers too.
    this.#tasks = plan.chains.flatMap(({ id, parallelism, isPinned, firstTask }) =>
      range(parallelism).map((subtask) => ({
        chain: id,
        subtask,
        thread: isPinned || workers === 0 ? 0 : 1 + ((firstTask + subtask) % workers),
        state: 'waiting',
      })),
    );
    for (const [task, { thread }] of this.#tasks.entries()) memory.doorbells.assign(task, thread);
  }

  get isFinished(): boolean {
    return this.#scheduler.isFinished;
  }

  #setState(chain: number, subtask: number, state: TaskState): TaskRecord {
    const task = this.#tasks[this.plan.chains[chain].firstTask + subtask];
    task.state = state;
    this.emit({ kind: 'task', chain, subtask, state });
    return task;
  }

  deployReady(): void {
    for (const { vertex, index } of this.#scheduler.takeReady().flatMap((region) => region.subtasks)) {
      const blocking = this.plan.exchanges.find(({ consumer, isPipelined }) => consumer.id === vertex && !isPipelined);
      const blockingResults = blocking ? this.#results[blocking.producer.id] : [];
      this.executors[this.#setState(vertex, index, 'running').thread].deploy({
        chain: vertex,
        subtask: index,
        blockingResults,
      });
    }
  }

  finishTask(chain: number, subtask: number, results: TaskResults): void {
    for (const [operator, result] of results) this.#results[operator][subtask] = result;
    this.#setState(chain, subtask, 'finished');
    this.#scheduler.markFinished({ vertex: chain, index: subtask });
    this.deployReady();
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

  /** Once the executors have stopped. */
  release(): void {
    for (const { chain, subtask, state } of this.#tasks)
      if (state !== 'finished') this.#setState(chain, subtask, 'cancelled');
    this.memory.release();
  }

  measure(): ReturnType<typeof measure> {
    return measure(this.plan, this.memory, this.#tasks);
  }
}
