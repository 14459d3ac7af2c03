import type { Clock } from './clock.js';

/** A longer delay overflows, and the timer fires at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** Real time, which every host offers alike. Hosts differ in the quickest way to give them a turn. */
export function systemClock(yieldToHost = () => new Promise<void>((resolve) => setTimeout(resolve))): Clock {
  return {
    now: () => Date.now(),
    elapsed: () => performance.now(),
    yieldToHost,
    schedule(delayMs, callback) {
      let timer: ReturnType<typeof setTimeout>;
      const arm = (leftMs: number) => {
        const fire = leftMs > LONGEST_TIMEOUT_MS ? () => arm(leftMs - LONGEST_TIMEOUT_MS) : callback;
        timer = setTimeout(fire, Math.max(0, Math.min(Math.ceil(leftMs), LONGEST_TIMEOUT_MS)));
      };
      arm(delayMs);
      return () => clearTimeout(timer);
    },
  };
}
