/** The port for time. */
export interface Clock {
  /** Milliseconds since the epoch. It can step back. */
  now(): number;
  /** Milliseconds since some moment, for measuring. It never steps back. */
  elapsed(): number;
  /** Calls back once, after the delay. Returns a function that cancels the call. */
  schedule(delayMs: number, callback: () => void): () => void;
  /** Resolves once the host has had a turn to handle its events. */
  yieldToHost(): Promise<void>;
}

/** Resolves after the delay, or as soon as `signal` aborts. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const finish = () => {
      cancel();
      signal?.removeEventListener('abort', finish);
      resolve();
    };
    const cancel = clock.schedule(delayMs, finish);
    if (signal?.aborted) finish();
    else signal?.addEventListener('abort', finish);
  });
}

/** Whether the promise settles within the time. */
export async function settlesWithin(clock: Clock, limitMs: number, promise: Promise<unknown>): Promise<boolean> {
  const timer = new AbortController();
  const timeout = sleep(clock, limitMs, timer.signal).then(() => false);
  const settled = await Promise.race([Promise.allSettled([promise]).then(() => true), timeout]);
  timer.abort();
  return settled;
}
