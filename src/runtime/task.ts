import { inStep } from '../base/errors.js';
import { BREATHER, Pause, type Work } from '../base/work.js';
import { MailboxProcessor } from '../mailbox/mailbox-processor.js';
import { TaskMailbox } from '../mailbox/task-mailbox.js';
import { Workspace } from '../memory/workspace.js';
import { Chain, type ChainLink } from '../operators/chain.js';
import { type Input, type Operator, type OperatorContext, SplitStart } from '../operators/operator.js';
import { TASK_FIGURES } from '../plan/control-layout.js';
import { flushTimeoutMsOf } from '../plan/network-plan.js';
import type { AnyPlannedOperator, PlannedChain, PlannedOperator } from '../plan/plan-builder.js';
import { ownerOfTask } from './job-memory.js';
import { operatorContext, type TaskDeployment, type TaskResources, type ThreadEnvironment } from './task-context.js';

/** The `result` of each operator, by its id. */
export type TaskResults = readonly (readonly [operator: number, result: unknown])[];

interface Hosted<Instance> {
  readonly planned: AnyPlannedOperator;
  readonly context: OperatorContext;
  readonly instance: Instance;
}

/** One subtask of a chain. Only its mailbox processor, on its own thread, ever touches its operators. */
export class Task {
  readonly #planned: PlannedChain;
  readonly #resources: TaskResources;
  readonly #mailbox: TaskMailbox;
  readonly #processor: MailboxProcessor;
  readonly #ended = new AbortController();
  readonly #hosted: Hosted<Operator | Input>[] = [];
  readonly #figures: Float64Array;
  #chain: Chain | undefined;
  #cancelFlush = () => {};
  #leftAtMs: number;
  /** Set if the task came to the end of its input. */
  results: TaskResults | undefined;

  /** `wake` tells the thread that the task may be able to go on. */
  constructor(
    private readonly environment: ThreadEnvironment,
    readonly deployment: TaskDeployment,
    wake: () => void,
  ) {
    const { plan, memory, host } = environment;
    this.#planned = plan.chains[deployment.chain];
    const task = this.#planned.firstTask + deployment.subtask;
    const workspace = new Workspace(memory.manager, ownerOfTask(task), plan.budget.batchRows);
    this.#resources = { workspace, signal: this.#ended.signal, gates: [], wake };
    this.#figures = memory.taskFigures(task);
    this.#leftAtMs = host.clock.elapsed();
    this.#mailbox = new TaskMailbox(wake);
    this.#processor = new MailboxProcessor(this.#mailbox, this.#work(), (pause) => {
      pause.wakeUp?.then(wake);
      if (pause.reason === 'idle') this.#chain?.flush();
    });
  }

  get isDone(): boolean {
    return this.#processor.isDone;
  }

  /** Works until it has to wait or its time is up. Returns whether it did anything. */
  run(quantumMs: number): boolean {
    const { clock } = this.environment.host;
    const startMs = clock.elapsed();
    const waited = TASK_FIGURES.indexOf(`${this.#processor.pause?.reason ?? 'busy'}Ms`);
    // Waiting for the thread's other tasks is none of the three.
    if (this.#processor.pause) this.#figures[waited] += startMs - this.#leftAtMs;
    // Input keeps arriving, as far as there is credit, while the task cannot take any.
    if (this.#processor.pause?.reason !== 'idle') for (const gate of this.#resources.gates) gate.poll();
    let nowMs = startMs;
    let hasWorked = false;
    while (nowMs - startMs < quantumMs && this.#processor.step()) {
      hasWorked = true;
      nowMs = clock.elapsed();
    }
    this.#figures[TASK_FIGURES.indexOf('busyMs')] += nowMs - startMs;
    this.#leftAtMs = nowMs;
    return hasWorked;
  }

  cancel(): void {
    this.#mailbox.putFirst(() => this.#processor.stop());
  }

  #host<Instance extends Operator | Input>(planned: PlannedOperator<Instance>): Hosted<Instance> {
    try {
      const context = operatorContext(this.environment, this.deployment, planned, this.#resources);
      const hosted = { planned, context, instance: planned.plan.create(context) };
      this.#hosted.push(hosted);
      return hosted;
    } catch (error) {
      throw inStep(planned.step, error);
    }
  }

  #link(planned: PlannedOperator): ChainLink {
    const { instance, context } = this.#host(planned);
    const reorders = planned.plan.reorders ?? false;
    const pendingSplit = reorders ? new SplitStart(this.deployment.subtask) : undefined;
    return {
      step: planned.step,
      operator: instance,
      counters: context.counters,
      reorders,
      sideTag: planned.plan.sideTag,
      pendingSplit,
      next: planned.next.map((next) => this.#link(next)),
    };
  }

  #scheduleFlush(chain: Chain): void {
    this.#cancelFlush = this.environment.host.clock.schedule(flushTimeoutMsOf(this.environment.plan.network), () =>
      this.#mailbox.put(() => {
        chain.flush();
        this.#scheduleFlush(chain);
      }),
    );
  }

  *#work(): Work {
    const head = this.#host(this.#planned.operators[0] as PlannedOperator<Input>);
    const chain = new Chain(head.planned.next.map((next) => this.#link(next)));
    this.#chain = chain;
    this.#scheduleFlush(chain);
    yield* chain.open();
    try {
      if (!chain.isSatisfied) yield* this.#feed(head, chain);
    } catch (error) {
      if (!(yield* chain.outlastFailure())) throw inStep(head.planned.step, error);
    }
    yield* chain.end();
    yield* head.instance.drain?.() ?? [];
    this.results = this.#hosted.map(({ planned, instance }) => [planned.id, instance.result]);
  }

  *#feed({ instance, context }: Hosted<Input>, chain: Chain): Work {
    for (const item of instance.read()) {
      if (item instanceof Pause) {
        yield new Pause(item.reason, () => item.isOver() || chain.isSatisfied, item.wakeUp);
      } else {
        if ('length' in item) context.counters.add('recordsOut', item.length);
        yield* chain.push(item);
        yield BREATHER;
      }
      if (chain.isSatisfied) return;
    }
  }

  /** Closes every operator, even if some throw, and then rethrows the first error. */
  async close(): Promise<void> {
    this.#cancelFlush();
    this.#ended.abort();
    const errors: unknown[] = [];
    for (const { planned, context, instance } of this.#hosted) {
      try {
        context.spill.close();
        await instance.close?.();
      } catch (error) {
        errors.push(inStep(planned.step, error));
      }
    }
    for (const gate of this.#resources.gates) gate.close();
    this.#resources.workspace.release();
    if (errors.length > 0) throw errors[0];
  }
}
