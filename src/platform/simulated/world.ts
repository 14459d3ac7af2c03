import type { Clock } from '../../base/clock.js';
import type { Random } from './random.js';

/** The wall clock at the start: 1 January 2030. */
const START_TIME = 1_893_456_000_000;

/** A thread. One that has died gets no more events, so it stops wherever it was, and nothing cleans up after it. */
export interface Life {
  isAlive: boolean;
  /** Its events wait until then. */
  stalledUntilMs: number;
}

interface Event {
  readonly atMs: number;
  readonly life: Life;
  readonly run: () => void;
}

interface Watch {
  readonly life: Life;
  hasChanged(): boolean;
  readonly wake: () => void;
}

/** Lets every promise that can go on do so. */
function settle(): Promise<void> {
  return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
}

/** Time and threads in one real thread. Whatever is not a promise is an event here, so a seed decides the order of everything. */
export class World {
  elapsedMs = 0;
  /** Events so far. */
  steps = 0;
  /** The thread whose event came last, and whose promises are running. */
  current: Life | undefined;
  /** The latest first. */
  readonly #events: Event[] = [];
  #watches: Watch[] = [];
  /** Reading the clock stands for doing some work. How much decides how finely threads interleave. */
  readonly #workMs: number;
  /** Shortens all latencies. Where it is small, even a short job has many checkpoints. */
  readonly #latencyScale: number;

  constructor(readonly random: Random) {
    this.#workMs = random.scale(0.05, 1);
    this.#latencyScale = random.scale(0.003, 0.5);
  }

  createLife(): Life {
    return { isAlive: true, stalledUntilMs: 0 };
  }

  /** Events for the same moment keep their order. Returns a function that cancels it. */
  at(atMs: number, life: Life, run: () => void): () => void {
    const event = { atMs, life, run };
    this.#events.splice(this.#events.findLastIndex((other) => other.atMs > atMs) + 1, 0, event);
    return () => {
      const index = this.#events.indexOf(event);
      if (index >= 0) this.#events.splice(index, 1);
    };
  }

  /** A random moment, up to `mostMs` from now. */
  soon(mostMs: number): number {
    return this.elapsedMs + this.random.next() * mostMs * this.#latencyScale;
  }

  latency(life: Life, mostMs: number): Promise<void> {
    return new Promise((resolve) => this.at(this.soon(mostMs), life, resolve));
  }

  watch(life: Life, hasChanged: () => boolean): Promise<void> {
    return new Promise((wake) => this.#watches.push({ life, hasChanged, wake }));
  }

  clockOf(life: Life): Clock {
    return {
      now: () => START_TIME + Math.floor(this.elapsedMs),
      elapsed: () => {
        this.elapsedMs += this.random.next() * this.#workMs;
        return this.elapsedMs;
      },
      schedule: (delayMs, callback) => this.at(this.elapsedMs + Math.max(0, delayMs), life, callback),
      yieldToHost: () => this.latency(life, 1),
    };
  }

  /** Runs the next event. Returns false if there is none, so that nothing will ever happen. */
  async step(): Promise<boolean> {
    this.#watches = this.#watches.filter(({ life, hasChanged, wake }) => {
      if (life.isAlive && hasChanged()) this.at(this.soon(1), life, wake);
      return life.isAlive && !hasChanged();
    });
    for (let event = this.#events.pop(); event; event = this.#events.pop()) {
      const { atMs, life, run } = event;
      if (!life.isAlive) continue;
      if (life.stalledUntilMs > atMs) {
        this.at(life.stalledUntilMs, life, run);
        continue;
      }
      this.elapsedMs = Math.max(this.elapsedMs, atMs);
      this.steps++;
      this.current = life;
      run();
      await settle();
      return true;
    }
    return false;
  }
}
