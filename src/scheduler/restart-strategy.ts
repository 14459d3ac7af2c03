import { checkChoice, checkOptionNames, checkWholeNumber } from '../base/options.js';
import type { Duration } from '../base/units.js';
import { parseDuration } from '../base/units.js';

export type RestartOptions =
  | {
      readonly strategy?: 'fixed-delay';
      /** Restarts in all; 3 by default. `Infinity` is allowed. */
      readonly attempts?: number;
      /** `'1s'` by default. */
      readonly delay?: Duration;
    }
  | {
      readonly strategy: 'exponential';
      /** Restarts in a row; by default any number. */
      readonly attempts?: number;
      /** The first delay, which each failure doubles; `'1s'` by default. */
      readonly delay?: Duration;
      /** `'1m'` by default. */
      readonly maxDelay?: Duration;
      /** After running this long without a failure, the count and the delay start anew; `'10m'` by default. */
      readonly resetAfter?: Duration;
    }
  | {
      readonly strategy: 'failure-rate';
      /** The most failures within any `interval`; 3 by default. */
      readonly failures?: number;
      /** `'1m'` by default. */
      readonly interval?: Duration;
      /** `'1s'` by default. */
      readonly delay?: Duration;
    };

/** Takes the time of a failure, on a clock that never steps back. Returns how long to wait, or undefined to give up. */
export type RestartStrategy = (elapsedMs: number) => number | undefined;

const OPTION_NAMES = {
  'fixed-delay': ['attempts'],
  exponential: ['attempts', 'maxDelay', 'resetAfter'],
  'failure-rate': ['failures', 'interval'],
} as const;

function checkedCount(what: string, count: number): number {
  if (count !== Number.POSITIVE_INFINITY) checkWholeNumber(what, count, 0);
  return count;
}

export function restartStrategy(options: RestartOptions): RestartStrategy {
  const name = options?.strategy ?? 'fixed-delay';
  checkChoice('restart.strategy', name, Object.keys(OPTION_NAMES));
  checkOptionNames(`A ${name} restart`, options, ['strategy', 'delay', ...OPTION_NAMES[name]]);
  const delayMs = parseDuration('restart.delay', options.delay ?? '1s');
  if (options.strategy === 'failure-rate') {
    const most = checkedCount('restart.failures', options.failures ?? 3);
    const intervalMs = parseDuration('restart.interval', options.interval ?? '1m');
    let recent: number[] = [];
    return (elapsedMs) => {
      recent = [...recent.filter((earlier) => elapsedMs - earlier < intervalMs), elapsedMs];
      return recent.length <= most ? delayMs : undefined;
    };
  }
  let count = 0;
  if (options.strategy !== 'exponential') {
    const attempts = checkedCount('restart.attempts', options.attempts ?? 3);
    return () => (count++ < attempts ? delayMs : undefined);
  }
  const attempts = checkedCount('restart.attempts', options.attempts ?? Number.POSITIVE_INFINITY);
  const longestMs = parseDuration('restart.maxDelay', options.maxDelay ?? '1m');
  const resetMs = parseDuration('restart.resetAfter', options.resetAfter ?? '10m');
  let restartedMs = Number.NEGATIVE_INFINITY;
  return (elapsedMs) => {
    if (elapsedMs - restartedMs >= resetMs) count = 0;
    if (count >= attempts) return undefined;
    const waitMs = Math.min(longestMs, delayMs * 2 ** Math.min(count++, 64));
    restartedMs = elapsedMs + waitMs;
    return waitMs;
  };
}
