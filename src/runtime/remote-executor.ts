import type { Clock } from '../base/clock.js';
import { unpackError } from '../base/error-transfer.js';
import { describeThrown, PlanError } from '../base/errors.js';
import type { WorkerThread } from '../base/threads.js';
import type { SupervisedWorker } from '../scheduler/worker-supervisor.js';
import { type Command, type Reply, receive, send } from './protocol.js';
import type { ExecutorListener } from './task-executor.js';

/** A message that arrives before the worker's script listens can be lost, so it is asked until it answers. */
const PING_INTERVAL_MS = 50;

export interface RemoteListener extends ExecutorListener {
  onPrepared(): void;
}

/** The coordinator's end of one worker. It is ready when the engine in it listens. */
export class RemoteExecutor implements SupervisedWorker {
  readonly ready: Promise<void>;
  readonly lost: Promise<Error>;
  readonly #stopped: Promise<void>;
  #cancelPing = () => {};
  #hasTasks = false;
  #isIdle = false;

  constructor(
    private readonly worker: WorkerThread,
    private readonly clock: Clock,
    private readonly listener: RemoteListener,
  ) {
    const replied = (kind: Reply['kind']) =>
      new Promise<void>((resolve) => receive<Reply>(worker, (reply) => reply.kind === kind && resolve()));
    this.ready = replied('listening').then(() => this.#cancelPing());
    this.#stopped = replied('stopped').then(() => {
      this.#isIdle = true;
    });
    this.lost = new Promise((resolve) => worker.onFailure(resolve));
    receive<Reply>(worker, (reply) => {
      if (reply.kind === 'prepared') listener.onPrepared();
      if (reply.kind === 'finished') listener.onFinished(reply, reply.results);
      if (reply.kind === 'failed') listener.onFailed(unpackError(reply.error));
    });
    this.#ping();
  }

  #ping(): void {
    send(this.worker, { kind: 'ping' });
    this.#cancelPing = this.clock.schedule(PING_INTERVAL_MS, () => this.#ping());
  }

  command(command: Command): void {
    this.#hasTasks ||= command.kind === 'deploy';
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

  async stop(): Promise<void> {
    if (!this.#hasTasks) return;
    this.command({ kind: 'stop' });
    await this.#stopped;
  }

  terminate(): Promise<void> {
    this.#cancelPing();
    return this.worker.terminate(this.#isIdle);
  }
}
