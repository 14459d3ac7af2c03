/** A cache line each, so that ringing one thread does not disturb another. */
const BELL_WORDS = 16;
const SLEEPING = 1;

/**
 * How threads wake each other: a counter for each, in shared memory. A thread notes its counter,
 * finds that its tasks can do nothing, and sleeps only if the counter has not moved since.
 */
export class Doorbells {
  /** Nothing can wait on memory that is not shared, so the one thread that has it is called instead. */
  onRing: (() => void) | undefined;

  static wordsFor(threads: number, tasks: number): number {
    return threads * BELL_WORDS + tasks;
  }

  constructor(
    readonly words: Int32Array,
    private readonly threads: number,
  ) {}

  indexOf(thread: number): number {
    return thread * BELL_WORDS;
  }

  /** Records where a task runs, before it is deployed. */
  assign(task: number, thread: number): void {
    Atomics.store(this.words, this.threads * BELL_WORDS + task, thread);
  }

  rings(thread: number): number {
    return Atomics.load(this.words, this.indexOf(thread));
  }

  /** Lets others skip the system call while the thread is awake. */
  setSleeping(thread: number, isSleeping: boolean): void {
    Atomics.store(this.words, this.indexOf(thread) + SLEEPING, isSleeping ? 1 : 0);
  }

  ringThread(thread: number): void {
    const index = this.indexOf(thread);
    Atomics.add(this.words, index, 1);
    if (Atomics.load(this.words, index + SLEEPING) === 0) return;
    if (this.onRing) this.onRing();
    else Atomics.notify(this.words, index);
  }

  ringTask(task: number): void {
    this.ringThread(Atomics.load(this.words, this.threads * BELL_WORDS + task));
  }

  ringAll(): void {
    for (let thread = 0; thread < this.threads; thread++) this.ringThread(thread);
  }
}
