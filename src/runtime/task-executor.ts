import { Task, type TaskResults } from './task.js';
import type { TaskDeployment, ThreadEnvironment } from './task-context.js';

export interface ExecutorListener {
  onFinished(deployment: Pick<TaskDeployment, 'chain' | 'subtask'>, results: TaskResults): void;
  onFailed(error: unknown): void;
}

/** How long one task runs before the next gets a turn. */
const QUANTUM_MS = 2;
/** How long tasks run before the host gets a turn; short enough for a page to stay responsive. */
const SLICE_MS = 8;

/** Runs one thread's tasks in turns, and sleeps when none can go on. */
export class TaskExecutor {
  readonly #tasks = new Set<Task>();
  readonly #closing = new Set<Promise<void>>();
  #loop: Promise<void> | undefined;
  #isWoken = false;
  #endSleep = () => {};
  /** A wait on shared memory cannot be withdrawn, so there is never more than one. */
  #isListening = false;

  constructor(
    private readonly environment: ThreadEnvironment,
    private readonly listener: ExecutorListener,
  ) {}

  readonly #wake = (): void => {
    this.#isWoken = true;
    this.#endSleep();
  };

  deploy(deployment: TaskDeployment): void {
    this.#tasks.add(new Task(this.environment, deployment, this.#wake));
    this.#wake();
    this.#loop ??= this.#run();
  }

  /** Cancels the tasks that still run, and resolves when they have closed. */
  async stop(): Promise<void> {
    for (const task of this.#tasks) task.cancel();
    await this.#loop;
    await Promise.all(this.#closing);
    // Ends a wait that is still pending, which would keep the memory alive.
    if (this.#isListening)
      Atomics.notify(
        this.environment.memory.doorbells.words,
        this.environment.memory.doorbells.indexOf(this.environment.thread),
      );
  }

  async #run(): Promise<void> {
    const { host, memory, thread } = this.environment;
    // The rest of a region is deployed before any of it runs.
    await undefined;
    for (let sliceStartMs = host.clock.elapsed(); this.#tasks.size > 0; ) {
      const rings = memory.doorbells.rings(thread);
      this.#isWoken = false;
      let hasWorked = false;
      for (const task of this.#tasks) hasWorked = this.#turn(task) || hasWorked;
      if (!hasWorked && !this.#isWoken) await this.#sleep(rings);
      if (host.clock.elapsed() - sliceStartMs >= SLICE_MS) {
        await host.clock.yieldToHost();
        sliceStartMs = host.clock.elapsed();
      }
    }
    this.#loop = undefined;
  }

  #turn(task: Task): boolean {
    try {
      const hasWorked = task.run(QUANTUM_MS);
      if (task.isDone) this.#retire(task);
      return hasWorked;
    } catch (error) {
      this.listener.onFailed(error);
      this.#retire(task);
      return true;
    }
  }

  #retire(task: Task): void {
    this.#tasks.delete(task);
    const closing = task
      .close()
      .then(() => task.results && this.listener.onFinished(task.deployment, task.results))
      .catch((error) => this.listener.onFailed(error))
      .finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
  }

  async #sleep(rings: number): Promise<void> {
    const { host, memory, thread } = this.environment;
    const { doorbells } = memory;
    doorbells.setSleeping(thread, true);
    if (doorbells.rings(thread) === rings) {
      const woken = new Promise<void>((resolve) => {
        this.#endSleep = resolve;
      });
      if (memory.manager.memory.isShared && !this.#isListening) {
        this.#isListening = true;
        host.threads.waitForChange(doorbells.words, doorbells.indexOf(thread), rings).then(() => {
          this.#isListening = false;
          this.#wake();
        });
      }
      await woken;
    }
    doorbells.setSleeping(thread, false);
  }
}
