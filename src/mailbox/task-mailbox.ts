import { MillraceError } from '../base/errors.js';

/** An action to run on a task's own turn, between two steps of its work. */
export interface Mail {
  run(): void;
  /** Whoever yields to mail names the lowest priority that may interrupt it. It does not change the order. */
  readonly priority: number;
}

/** A `quiesced` mailbox accepts no mail, but what it holds can still be taken. */
export type MailboxState = 'open' | 'quiesced' | 'closed';

/** The one way for timers, promises and the coordinator to touch a task's state: any number put, and one takes. */
export class TaskMailbox {
  readonly #queue: Mail[] = [];
  /** How many of the leading mails belong to the present batch. */
  #batchSize = 0;
  #state: MailboxState = 'open';
  #exclusiveDepth = 0;
  readonly #onMail: (() => void) | undefined;
  readonly #wakeTakers: (() => void)[] = [];

  /** `onMail` wakes whoever takes the mail. */
  constructor(onMail?: () => void) {
    this.#onMail = onMail;
  }

  get state(): MailboxState {
    return this.#state;
  }

  get size(): number {
    return this.#queue.length;
  }

  /** Returns false if the mailbox is not open. */
  put(run: () => void, priority = 0): boolean {
    if (this.#state !== 'open') return false;
    this.#queue.push({ run, priority });
    this.#announce();
    return true;
  }

  /** Ahead of all other mail, also of the present batch. */
  putFirst(run: () => void, priority = 0): boolean {
    if (this.#state !== 'open') return false;
    this.#queue.unshift({ run, priority });
    this.#batchSize++;
    this.#announce();
    return true;
  }

  #announce(): void {
    if (this.#exclusiveDepth > 0) return;
    for (const wake of this.#wakeTakers.splice(0)) wake();
    if (this.#queue.length > 0) this.#onMail?.();
  }

  /** The oldest mail of at least this priority. */
  tryTake(priority = Number.NEGATIVE_INFINITY): Mail | undefined {
    const index = this.#queue.findIndex((mail) => mail.priority >= priority);
    if (index < 0) return undefined;
    if (index < this.#batchSize) this.#batchSize--;
    return index === 0 ? this.#queue.shift() : this.#queue.splice(index, 1)[0];
  }

  /** Waits for such a mail. Rejects once none can come. */
  async take(priority?: number): Promise<Mail> {
    for (;;) {
      const mail = this.tryTake(priority);
      if (mail) return mail;
      if (this.#state !== 'open')
        throw new MillraceError(`This TaskMailbox is ${this.#state}, and no more mail will come.`);
      await this.changed();
    }
  }

  /** Makes what is there now a batch, so that mail which puts more mail cannot keep the reader from other work. Returns whether there is any. */
  createBatch(): boolean {
    this.#batchSize = this.#queue.length;
    return this.#batchSize > 0;
  }

  tryTakeFromBatch(): Mail | undefined {
    return this.#batchSize > 0 ? this.tryTake() : undefined;
  }

  /** Takes everything. */
  drain(): Mail[] {
    this.#batchSize = 0;
    return this.#queue.splice(0);
  }

  /** The reader is woken only after `action`, so it sees all of its changes or none. */
  runExclusively<Result>(action: () => Result): Result {
    this.#exclusiveDepth++;
    try {
      return action();
    } finally {
      this.#exclusiveDepth--;
      this.#announce();
    }
  }

  quiesce(): void {
    if (this.#state === 'open') this.#state = 'quiesced';
    this.#announce();
  }

  /** Returns the mail that was never taken. */
  close(): Mail[] {
    this.#state = 'closed';
    return this.runExclusively(() => this.drain());
  }

  /** @internal Resolves when mail has come, or the state has changed. */
  changed(): Promise<void> {
    return new Promise((wake) => this.#wakeTakers.push(wake));
  }
}
