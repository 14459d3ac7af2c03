import { type Clock, settlesWithin } from '../base/clock.js';
import { unpackError } from '../base/error-transfer.js';
import { describeThrown, PlanError } from '../base/errors.js';
import type { WorkerThread } from '../base/threads.js';
import { type Command, type Reply, receive, send } from './protocol.js';
import type { TaskDeployment } from './task-context.js';
import type { Executor, ExecutorListener } from './task-executor.js';

/** A message that arrives before the worker's script listens can be lost, so it is asked until it answers. */
const PING_INTERVAL_MS = 50;
const START_TIMEOUT_MS = 30_000;
/** A worker that is stuck in a user's function is terminated after this long. */
const STOP_TIMEOUT_MS = 1000;

/** The coordinator's end of one worker. */
export class RemoteExecutor implements Executor {
  #waiting: Command[] | undefined = [];
  #cancelPing = () => {};
  #hasTasks = false;
  #stopping: Promise<void> | undefined;
  #onStopped = () => {};

  constructor(
    private readonly worker: WorkerThread,
    private readonly clock: Clock,
    private readonly listener: ExecutorListener,
  ) {
    receive<Reply>(worker, (reply) => this.#receive(reply));
    worker.onFailure((error) => {
      this.#hasTasks = false;
      this.#onStopped();
      if (!this.#stopping) listener.onFailed(error);
    });
    this.#ping(clock.elapsed() + START_TIMEOUT_MS);
  }

  #ping(deadlineMs: number): void {
    if (this.clock.elapsed() > deadlineMs) {
      this.listener.onFailed(
        new PlanError(
          `A worker has not answered in ${START_TIMEOUT_MS / 1000} seconds. Its script must be the module that defines the job.`,
        ),
      );
      return;
    }
    send(this.worker, { kind: 'ping' });
    this.#cancelPing = this.clock.schedule(PING_INTERVAL_MS, () => this.#ping(deadlineMs));
  }

  #receive(reply: Reply): void {
    if (reply.kind === 'listening') {
      this.#cancelPing();
      const waiting = this.#waiting ?? [];
      this.#waiting = undefined;
      for (const command of waiting) this.command(command);
    } else if (reply.kind === 'finished') {
      this.listener.onFinished(reply, reply.results);
    } else if (reply.kind === 'failed') {
      this.listener.onFailed(unpackError(reply.error));
    } else {
      this.#onStopped();
    }
  }

  command(command: Command): void {
    if (this.#waiting) {
      this.#waiting.push(command);
      return;
    }
    try {
      send(this.worker, command);
    } catch (cause) {
      this.listener.onFailed(
        new PlanError(
          `A connector's details cannot be sent to the workers: ${describeThrown(cause)} They must survive structured cloning.`,
        ),
      );
    }
  }

  deploy(deployment: TaskDeployment): void {
    this.#hasTasks = true;
    this.command({ kind: 'deploy', deployment });
  }

  stop(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  async #stop(): Promise<void> {
    this.#cancelPing();
    let isIdle = false;
    if (this.#hasTasks && !this.#waiting) {
      const stopped = new Promise<void>((resolve) => {
        this.#onStopped = resolve;
      });
      this.command({ kind: 'stop' });
      isIdle = await settlesWithin(this.clock, STOP_TIMEOUT_MS, stopped);
    }
    await this.worker.terminate(isIdle);
  }
}
