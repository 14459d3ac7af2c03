import type { Clock } from '../base/clock.js';
import { systemClock } from '../base/system-clock.js';
import { type Duration, parseDuration } from '../base/units.js';

/** A clock that moves only when it is told to. */
export interface ManualClock extends Clock {
  /** Calls the timers that come due, each at its own time. */
  advance(duration: Duration): void;
  /** Steps the wall clock, also backwards. As on a real machine, no delay gets shorter or longer. */
  set(time: number): void;
}

export function manualClock(startTime = 0): ManualClock {
  const timers = new Set<{ readonly dueMs: number; readonly callback: () => void }>();
  let elapsedMs = 0;
  let epochMs = startTime;
  return {
    now: () => epochMs + elapsedMs,
    elapsed: () => elapsedMs,
    yieldToHost: systemClock().yieldToHost,
    schedule(delayMs, callback) {
      const timer = { dueMs: elapsedMs + Math.max(0, delayMs), callback };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
    advance(duration) {
      const endMs = elapsedMs + parseDuration('The time to advance by', duration);
      while (timers.size > 0) {
        const next = [...timers].reduce((earliest, timer) => (timer.dueMs < earliest.dueMs ? timer : earliest));
        if (next.dueMs > endMs) break;
        timers.delete(next);
        elapsedMs = next.dueMs;
        next.callback();
      }
      elapsedMs = endMs;
    },
    set(time) {
      epochMs = time - elapsedMs;
    },
  };
}
