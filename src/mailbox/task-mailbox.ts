/** An action to run on a task's own turn, between two steps of its work. */
export type Mail = () => void;

/** The one way for timers and the coordinator to touch a task's state. */
export class TaskMailbox {
  readonly #queue: Mail[] = [];
  #isClosed = false;

  /** `onMail` wakes whoever takes the mail. */
  constructor(private readonly onMail: () => void) {}

  get hasMail(): boolean {
    return this.#queue.length > 0;
  }

  /** Returns false if the mailbox is closed. */
  put(mail: Mail): boolean {
    return this.#add(mail, this.#queue.length);
  }

  putFirst(mail: Mail): boolean {
    return this.#add(mail, 0);
  }

  #add(mail: Mail, position: number): boolean {
    if (this.#isClosed) return false;
    this.#queue.splice(position, 0, mail);
    this.onMail();
    return true;
  }

  tryTake(): Mail | undefined {
    return this.#queue.shift();
  }

  /** Refuses further mail, and returns what was never taken. */
  close(): Mail[] {
    this.#isClosed = true;
    return this.#queue.splice(0);
  }
}
