import { inStep } from '../base/errors.js';
import { BREATHER, Pause, type Work, wait } from '../base/work.js';
import { MailboxProcessor } from '../mailbox/mailbox-processor.js';
import { ProcessingTimeService } from '../mailbox/processing-time-service.js';
import { ScheduledExecutor, type ScheduledTask } from '../mailbox/scheduled-executor.js';
import { TaskMailbox } from '../mailbox/task-mailbox.js';
import { Workspace } from '../memory/workspace.js';
import { NO_WATERMARK, Watermark } from '../network/watermark-valve.js';
import { Chain, type ChainLink, recordCountOf } from '../operators/chain.js';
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
  readonly #executor: ScheduledExecutor;
  /** Runs only while records flow, so that a task without input costs nothing. */
  #flushing: ScheduledTask | undefined;
  #hasUnflushed = false;
  #isTurnRequested = false;
  #watched: Promise<unknown> | undefined;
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
    this.#figures = memory.taskFigures(task);
    this.#figures[TASK_FIGURES.indexOf('watermark')] = NO_WATERMARK.time;
    this.#leftAtMs = host.clock.elapsed();
    this.#mailbox = new TaskMailbox(wake);
    this.#executor = new ScheduledExecutor(host.clock);
    this.#resources = {
      workspace,
      signal: this.#ended.signal,
      gates: [],
      wake,
      timers: new ProcessingTimeService(this.#mailbox, environment.clock),
      mail: {
        put: (run, priority) => this.#mailbox.put(run, priority),
        tryYield: (priority) => this.#processor.tryYield(priority),
      },
      backpressuredMs: () => this.#figures[TASK_FIGURES.indexOf('backpressuredMs')],
      requestTurn: () => {
        this.#isTurnRequested = true;
      },
    };
    this.#processor = new MailboxProcessor(this.#mailbox, this.#work(), (pause) => {
      // One wait for input can be interrupted by any number of turns.
      if (pause.wakeUp !== this.#watched) pause.wakeUp?.then(wake);
      this.#watched = pause.wakeUp;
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
    this.#mailbox.runExclusively(() => {
      this.#mailbox.putFirst(() => this.#processor.stop());
      this.#mailbox.quiesce();
    });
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

  #keepFlushing(chain: Chain): void {
    this.#hasUnflushed = true;
    if (this.#flushing) return;
    const periodMs = Math.max(1, flushTimeoutMsOf(this.environment.plan.network));
    const flush = () => {
      chain.flush();
      // A task that is held up in the middle of an element may write more without taking another.
      if (this.#hasUnflushed || this.#processor.pause?.reason !== 'idle') this.#hasUnflushed = false;
      else this.#flushing = void this.#flushing?.cancel();
    };
    this.#flushing = this.#executor.scheduleWithFixedDelay(periodMs, periodMs, () => this.#mailbox.put(flush));
  }

  *#work(): Work {
    const head = this.#host(this.#planned.operators[0] as PlannedOperator<Input>);
    const chain = new Chain(head.planned.next.map((next) => this.#link(next)));
    this.#chain = chain;
    this.#keepFlushing(chain);
    yield* chain.open();
    try {
      if (!chain.isSatisfied) yield* this.#feed(head, chain);
    } catch (error) {
      if (!(yield* chain.outlastFailure())) throw inStep(head.planned.step, error);
    }
    yield* wait(this.#resources.timers.quiesce());
    this.#keepFlushing(chain);
    yield* chain.end();
    yield* head.instance.drain?.() ?? [];
    this.results = this.#hosted.map(({ planned, instance }) => [planned.id, instance.result]);
  }

  *#feed({ instance, context }: Hosted<Input>, chain: Chain): Work {
    for (const item of instance.read()) {
      if (item instanceof Pause) {
        do {
          yield new Pause(item.reason, () => item.isOver() || this.#isTurnRequested || chain.isSatisfied, item.wakeUp);
          if (this.#isTurnRequested) yield* this.#takeTurn(chain);
        } while (!item.isOver() && !chain.isSatisfied);
      } else {
        context.counters.add('recordsOut', recordCountOf(item));
        if (item instanceof Watermark) this.#figures[TASK_FIGURES.indexOf('watermark')] = item.time;
        this.#keepFlushing(chain);
        yield* chain.push(item);
        yield BREATHER;
        if (this.#isTurnRequested) yield* this.#takeTurn(chain);
      }
      if (chain.isSatisfied) return;
    }
  }

  #takeTurn(chain: Chain): Work {
    this.#isTurnRequested = false;
    this.#keepFlushing(chain);
    return chain.takeTurn();
  }

  /** Closes every operator, even if some throw, and then rethrows the first error. */
  async close(): Promise<void> {
    this.#ended.abort();
    await Promise.all([this.#executor.shutdown(), this.#resources.timers.quiesce()]);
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
