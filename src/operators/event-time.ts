import type { WorkingNeed, Workspace } from '../memory/workspace.js';
import { Watermark } from '../network/watermark-valve.js';
import { Alarm } from './alarm.js';
import { type Batch, HINT, inherited, type OperatorPlan, Timed, type Times } from './operator.js';

export interface WatermarkSettings {
  readonly outOfOrderMs: number;
  readonly idleMs: number | undefined;
  readonly maxJumpMs: number;
}

export interface TimeSource extends Pick<OperatorPlan, 'runsIn' | 'detail'> {
  readonly need: WorkingNeed;
  create(workspace: Workspace): (batch: Batch) => Times;
}

/** How many records in a row must be past `maxJump` before it counts as a gap in the data. */
const WITNESSES = 3;
/** How often event time moves on in a silence. */
const IDLE_TICK_MS = { least: 50, most: 1000 };

/** The highest time so far, leaving out stray ones that are far ahead. */
class HighestTime {
  value = Number.NEGATIVE_INFINITY;
  #ahead: number[] = [];

  constructor(private readonly maxJumpMs: number) {}

  see(times: Iterable<number>): void {
    for (const time of times) {
      if (time - this.value > this.maxJumpMs) {
        if (this.#ahead.push(time) === WITNESSES) this.#jump();
        continue;
      }
      if (time > this.value) this.value = time;
      if (this.#ahead.length > 0) this.#ahead = [];
    }
  }

  /** Without any other record to go by, those that there are must do, unless the wall clock says that they are strays. */
  settle(now: number): void {
    if (this.value === Number.NEGATIVE_INFINITY && this.#ahead.some((time) => time - now <= this.maxJumpMs))
      this.#jump();
  }

  snapshot(): number[] {
    return [this.value, ...this.#ahead];
  }

  /** After a change of parallelism, a subtask may get the records of any earlier one, so it starts from the lowest. */
  restore(snapshots: readonly number[][]): void {
    if (snapshots.length > 0)
      [this.value, ...this.#ahead] = snapshots.reduce((lowest, other) => (other[0] < lowest[0] ? other : lowest));
  }

  #jump(): void {
    const [lowest, ...others] = this.#ahead.splice(0).sort((one, other) => one - other);
    this.value = lowest;
    this.see(others);
  }
}

/**
 * Gives records their times. With `settings` it makes a watermark after each batch; with `'forward'` it passes on those
 * of the source. A subtask sees its splits in rising order, so its watermark is never ahead of that of the whole stream.
 */
export function eventTimeOperator(
  { create, ...source }: TimeSource,
  settings: WatermarkSettings | 'forward' | 'none',
): OperatorPlan {
  return {
    ...source,
    name: 'event time',
    state: HINT,
    create(context) {
      const timesOf = create(context.workspace);
      if (typeof settings === 'string')
        return {
          process: (batch) => [new Timed(batch, timesOf(batch))],
          onWatermark: (watermark) => (settings === 'forward' ? [watermark] : []),
        };

      const { outOfOrderMs, idleMs, maxJumpMs } = settings;
      const { clock, timers } = context;
      const highest = new HighestTime(maxJumpMs);
      highest.restore(inherited(context));
      const alarm = new Alarm(context);
      // Waiting for a slow consumer, on whichever branch of the chain, is no silence.
      const mark = () => ({ elapsedMs: clock.elapsed(), backpressuredMs: context.backpressuredMs() });
      let last = mark();
      let watermark = new Watermark(Number.NEGATIVE_INFINITY);
      function advance(silenceMs: number, isIdle: boolean): Watermark[] {
        const time = Math.max(watermark.time, highest.value + Math.floor(silenceMs) - outOfOrderMs - 1);
        if (time === watermark.time && isIdle === watermark.isIdle) return [];
        watermark = new Watermark(time, isIdle);
        return [watermark];
      }
      const wakeIn = (delayMs: number | undefined) =>
        delayMs !== undefined && alarm.ringBy(timers.now() + Math.ceil(delayMs));
      wakeIn(idleMs);
      return {
        *process(batch) {
          const times = timesOf(batch);
          yield* advance(0, false);
          highest.see(times);
          yield new Timed(batch, times);
          yield* advance(0, false);
          last = mark();
          wakeIn(idleMs);
        },
        snapshot: () => highest.snapshot(),
        onRestored: () => advance(0, false),
        onWatermark: () => [],
        *onTurn() {
          if (idleMs === undefined) return;
          const silenceMs =
            clock.elapsed() - last.elapsedMs - Math.floor(context.backpressuredMs() - last.backpressuredMs);
          if (silenceMs < idleMs) return void wakeIn(idleMs - silenceMs);
          highest.settle(timers.now());
          yield* advance(silenceMs, true);
          if (Number.isFinite(highest.value)) wakeIn(Math.max(IDLE_TICK_MS.least, Math.min(IDLE_TICK_MS.most, idleMs)));
        },
      };
    },
  };
}
