import type { Clock } from '../base/clock.js';
import { systemClock } from '../base/system-clock.js';
import type { Pause, Work } from '../base/work.js';
import type { TaskMailbox } from './task-mailbox.js';

/** How long `run` works before the host gets a turn. */
const SLICE_MS = 8;

/**
 * Alternates between a batch of mail and one step of a default action. The action is a generator,
 * which suspends itself by yielding a Pause. Mail runs while it is suspended.
 */
export class MailboxProcessor {
  readonly #mailbox: TaskMailbox;
  readonly #defaultAction: Work;
  readonly #onSuspend: ((pause: Pause) => void) | undefined;
  #pause: Pause | undefined;
  #isDone = false;

  constructor(mailbox: TaskMailbox, defaultAction: Work, onSuspend?: (pause: Pause) => void) {
    this.#mailbox = mailbox;
    this.#defaultAction = defaultAction;
    this.#onSuspend = onSuspend;
  }

  get isDone(): boolean {
    return this.#isDone;
  }

  /** What the default action waits for, if it does. */
  get pause(): Pause | undefined {
    return this.#pause;
  }

  /** Returns false if there was nothing to do. */
  step(): boolean {
    const hadMail = this.#runBatch();
    if (this.#isDone || this.#pause?.isOver() === false) return hadMail;
    this.#pause = undefined;
    const next = this.#defaultAction.next();
    if (next.done) {
      this.#mailbox.quiesce();
      this.#runBatch();
      this.stop();
    } else if (!next.value.isOver()) {
      this.#pause = next.value;
      this.#onSuspend?.(next.value);
    }
    return true;
  }

  #runBatch(): boolean {
    const hasMail = this.#mailbox.createBatch();
    for (let mail = this.#mailbox.tryTakeFromBatch(); mail; mail = this.#mailbox.tryTakeFromBatch()) mail.run();
    return hasMail;
  }

  /** Runs one mail of at least this priority, from inside the action or another mail. Returns whether there was one. */
  tryYield(priority?: number): boolean {
    const mail = this.#mailbox.tryTake(priority);
    mail?.run();
    return mail !== undefined;
  }

  /** Steps until the action has ended. A job's thread does this itself, for several processors in turns. */
  async run(clock: Clock = systemClock()): Promise<void> {
    let wake = () => {};
    let watched: Pause | undefined;
    try {
      for (let sliceStartMs = clock.elapsed(); !this.#isDone; ) {
        if (!this.step()) {
          if (watched !== this.#pause) this.#pause?.wakeUp?.then(() => wake());
          watched = this.#pause;
          await new Promise<void>((resolve) => {
            wake = resolve;
            this.#mailbox.changed().then(resolve);
          });
        } else if (clock.elapsed() - sliceStartMs >= SLICE_MS) {
          await clock.yieldToHost();
          sliceStartMs = clock.elapsed();
        }
      }
    } finally {
      this.stop();
    }
  }

  /** Closes the mailbox, and ends the default action where it is; its `finally` blocks run. */
  stop(): void {
    this.#isDone = true;
    this.#mailbox.close();
    this.#defaultAction.return();
  }
}
