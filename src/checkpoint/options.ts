import { describeValue } from '../base/describe.js';
import { PlanError } from '../base/errors.js';
import { checkChoice, checkOptionNames, checkWholeNumber } from '../base/options.js';
import type { Duration } from '../base/units.js';
import { parseDuration } from '../base/units.js';

export interface CheckpointOptions {
  /** The folder for checkpoints. A job that finds one there goes on from it. */
  readonly dir: string;
  /** From the end of one checkpoint to the start of the next; `'10s'` by default. */
  readonly interval?: Duration | undefined;
  /** Barriers overtake the records in flight, which are stored. For a job under backpressure. */
  readonly unaligned?: boolean | undefined;
  /** A checkpoint that takes longer is given up, and the job goes on; `'10m'` by default. */
  readonly timeout?: Duration | undefined;
  /** How many completed checkpoints are kept; 3 by default. */
  readonly retain?: number | undefined;
  /** Goes on from an older checkpoint if the last is damaged, at the price of publishing some results twice. */
  readonly skipDamaged?: boolean | undefined;
}

export interface RecoveryOptions {
  readonly checkpoint?: CheckpointOptions | undefined;
  /** A savepoint or a checkpoint to start from. */
  readonly from?: string | undefined;
  /** Steps whose state in the checkpoint is not wanted any more, by their names there. */
  readonly dropState?: readonly string[] | undefined;
}

export interface CheckpointPolicy {
  /** Undefined for a job that only starts from a savepoint. */
  readonly dir: string | undefined;
  readonly intervalMs: number;
  readonly isUnaligned: boolean;
  readonly timeoutMs: number;
  readonly retain: number;
  readonly skipsDamaged: boolean;
  readonly from: string | undefined;
  readonly dropState: readonly string[];
}

function checkPath(what: string, path: unknown): void {
  if (typeof path !== 'string' || path === '')
    throw new PlanError(`${what} must be a path, not ${describeValue(path)}.`);
}

export function toCheckpointPolicy({
  checkpoint,
  from,
  dropState = [],
}: RecoveryOptions): CheckpointPolicy | undefined {
  if (from !== undefined) checkPath('from', from);
  if (!Array.isArray(dropState) || dropState.some((name) => typeof name !== 'string'))
    throw new PlanError(`dropState must be a list of steps' names, not ${describeValue(dropState)}.`);
  if (checkpoint === undefined && from === undefined) return undefined;
  if (checkpoint !== undefined) {
    checkOptionNames('checkpoint', checkpoint, ['dir', 'interval', 'unaligned', 'timeout', 'retain', 'skipDamaged']);
    checkPath('checkpoint.dir', checkpoint.dir);
  }
  const {
    dir,
    interval = '10s',
    unaligned = false,
    timeout = '10m',
    retain = 3,
    skipDamaged = false,
  } = checkpoint ?? {};
  checkChoice('checkpoint.unaligned', unaligned, [true, false]);
  checkChoice('checkpoint.skipDamaged', skipDamaged, [true, false]);
  checkWholeNumber('checkpoint.retain', retain, 1);
  const timeoutMs = parseDuration('checkpoint.timeout', timeout);
  if (timeoutMs === 0) throw new PlanError('checkpoint.timeout must be more than 0.');
  return {
    dir,
    intervalMs: dir === undefined ? Number.POSITIVE_INFINITY : parseDuration('checkpoint.interval', interval),
    isUnaligned: unaligned,
    timeoutMs,
    retain,
    skipsDamaged: skipDamaged,
    from,
    dropState,
  };
}
