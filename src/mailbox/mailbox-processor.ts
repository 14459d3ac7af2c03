import type { Pause, Work } from '../base/work.js';
import type { TaskMailbox } from './task-mailbox.js';

/** Alternates between a task's mail and its default action. Mail runs even while the action is suspended. */
export class MailboxProcessor {
  #pause: Pause | undefined;
  #isDone = false;

  constructor(
    private readonly mailbox: TaskMailbox,
    private readonly defaultAction: Work,
    private readonly onSuspend: (pause: Pause) => void,
  ) {}

  get isDone(): boolean {
    return this.#isDone;
  }

  /** What the default action waits for, if it does. */
  get pause(): Pause | undefined {
    return this.#pause;
  }

  /** Runs one mail, or else one step of the default action. Returns false if there was nothing to do. */
  step(): boolean {
    if (this.#isDone) return false;
    const mail = this.mailbox.tryTake();
    if (mail) {
      mail();
      return true;
    }
    if (this.#pause?.isOver() === false) return false;
    this.#pause = undefined;
    const next = this.defaultAction.next();
    if (next.done) {
      this.stop();
    } else if (!next.value.isOver()) {
      this.#pause = next.value;
      this.onSuspend(next.value);
    }
    return true;
  }

  /** Ends the default action where it is; its `finally` blocks run. */
  stop(): void {
    this.#isDone = true;
    this.mailbox.close();
    this.defaultAction.return();
  }
}
