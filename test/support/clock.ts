/** A clock that moves only when it is told to. */
export function manualClock() {
  let time = 0;
  const timers = new Set();
  return {
    now: () => time,
    elapsed: () => time,
    yieldToHost: async () => {},
    schedule(delayMs, callback) {
      const timer = { at: time + delayMs, callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    async advance(milliseconds) {
      await settle();
      time += milliseconds;
      for (const timer of [...timers].filter(({ at }) => at <= time)) if (timers.delete(timer)) timer.callback();
      await settle();
    },
  };
}

/** Lets every promise that can settle do so. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

export async function isPending(promise) {
  return Promise.race([promise.then(() => false), settle().then(() => true)]);
}
