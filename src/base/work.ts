// Tasks share threads, so nothing may block. Whatever can take long or has to wait is a generator
// that yields a Pause; its task resumes it when the pause is over. No promise is involved unless
// the thing waited for is one.

export type MaybePromise<T> = T | Promise<T>;

/** `busy` is the task's own work, such as a disk write; the others are waits for other tasks or the world. */
export type PauseReason = 'busy' | 'idle' | 'backpressured';

export class Pause {
  /**
   * @param isOver Asked again whenever the thread's doorbell rings or `wakeUp` settles.
   * @param wakeUp Never rejects.
   */
  constructor(
    readonly reason: PauseReason,
    readonly isOver: () => boolean,
    readonly wakeUp?: Promise<unknown>,
  ) {}
}

/** Lets mail and other tasks have a turn in the middle of long work. */
export const BREATHER = new Pause('busy', () => true);

export type Work<Output = never, Result = void> = Generator<Output | Pause, Result, void>;

export function isPromise<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function';
}

/** `await` for work. A value that is no promise costs no pause. */
export function* wait<T>(value: MaybePromise<T>, reason: PauseReason = 'busy'): Work<never, T> {
  if (!isPromise(value)) return value;
  let outcome: PromiseSettledResult<T> | undefined;
  const settled = Promise.allSettled([value]).then(([result]) => {
    outcome = result;
  });
  yield new Pause(reason, () => outcome !== undefined, settled);
  if (outcome?.status !== 'fulfilled') throw outcome?.reason;
  return outcome.value;
}

export function* waitUntil(reason: PauseReason, condition: () => boolean): Work {
  if (!condition()) yield new Pause(reason, condition);
}
