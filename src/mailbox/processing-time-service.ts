import type { Clock } from '../base/clock.js';
import { describeValue } from '../base/describe.js';
import { PlanError } from '../base/errors.js';
import { systemClock } from '../base/system-clock.js';
import { isPromise } from '../base/work.js';
import { ScheduledExecutor } from './scheduled-executor.js';
import type { TaskMailbox } from './task-mailbox.js';

/** A wall clock can also step forward, as after a laptop's sleep, and no timer notices that by itself. */
const LONGEST_WAIT_MS = 60_000;

/** Timers for moments of the wall clock, which run as mail. */
export class ProcessingTimeService {
  readonly #mailbox: TaskMailbox;
  readonly #clock: Clock;
  readonly #executor: ScheduledExecutor;
  readonly #running = new Set<Promise<unknown>>();
  #latest = Number.NEGATIVE_INFINITY;
  #isQuiesced = false;

  constructor(mailbox: TaskMailbox, clock: Clock = systemClock()) {
    this.#mailbox = mailbox;
    this.#clock = clock;
    this.#executor = new ScheduledExecutor(clock);
  }

  /** Whole milliseconds since the epoch. If the clock steps back, this stands still until it has caught up. */
  now(): number {
    this.#latest = Math.max(this.#latest, Math.floor(this.#clock.now()));
    return this.#latest;
  }

  /** Never runs before `now()` has reached `time`. Returns a function that cancels it. */
  registerTimer(time: number, callback: (time: number) => unknown): () => void {
    if (!Number.isFinite(time))
      throw new PlanError(`A timer takes milliseconds since the epoch, not ${describeValue(time)}.`);
    let isCancelled = false;
    const run = () => {
      const result = isCancelled || this.#isQuiesced ? undefined : callback(time);
      if (!isPromise(result)) return;
      const running = Promise.resolve(result).finally(() => this.#running.delete(running));
      this.#running.add(running);
    };
    const arm = () => {
      const delayMs = this.now() >= time ? 0 : Math.max(0, Math.ceil(time) - this.#clock.now());
      return this.#executor.schedule(Math.min(delayMs, LONGEST_WAIT_MS), () => {
        if (this.now() >= time) this.#mailbox.put(run);
        else waiting = arm();
      });
    };
    let waiting = arm();
    return () => {
      isCancelled = true;
      waiting.cancel();
    };
  }

  /** No timer starts from now on. Resolves when those that are running have ended. */
  async quiesce(): Promise<void> {
    this.#isQuiesced = true;
    await this.#executor.shutdown();
    await Promise.allSettled(this.#running);
  }
}
