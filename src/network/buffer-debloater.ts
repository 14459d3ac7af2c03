import { PlanError } from '../base/errors.js';
import { checkOptionNames, checkWholeNumber } from '../base/options.js';
import { type Duration, parseDuration } from '../base/units.js';
import { SEGMENT_BYTES } from '../memory/memory-segment.js';

export interface DebloatOptions {
  /** How long it should take to consume what is in flight; `'1s'` by default. */
  readonly target?: Duration;
  /** How often the size is worked out anew; `'200ms'` by default. */
  readonly period?: Duration;
  /** How many periods the size is averaged over; 20 by default. */
  readonly samples?: number;
  /** A change of less than this percentage is not announced; 25 by default. */
  readonly threshold?: number;
}

const SMALLEST_BYTES = 256;
const STARTING_BYTES = 1024;

/** Works out the buffer size at which a consumer has about the target's worth of data in flight. */
export class BufferDebloater {
  readonly periodMs: number;
  readonly #targetMs: number;
  readonly #weight: number;
  readonly #threshold: number;
  #average = STARTING_BYTES;
  #announced = STARTING_BYTES;
  #estimatedMs = 0;

  constructor(options: DebloatOptions = {}) {
    checkOptionNames('debloat', options, ['target', 'period', 'samples', 'threshold']);
    const { target = '1s', period = '200ms', samples = 20, threshold = 25 } = options;
    checkWholeNumber("debloat's samples", samples, 1);
    checkWholeNumber("debloat's threshold", threshold, 0, 100);
    this.#targetMs = parseDuration("debloat's target", target);
    this.periodMs = parseDuration("debloat's period", period);
    if (this.#targetMs === 0 || this.periodMs === 0)
      throw new PlanError("debloat's target and period must be more than 0.");
    this.#weight = 2 / (samples + 1);
    this.#threshold = threshold;
  }

  /** The last size that was announced. */
  get bufferSize(): number {
    return this.#announced;
  }

  /** At the last throughput, with every buffer in use of the announced size. */
  get estimatedTimeToConsumeMs(): number {
    return this.#estimatedMs;
  }

  /** Takes one period's figures. Returns a size to announce, or undefined if the last one still serves. */
  recalculate(bytesPerSecond: number, buffersInUse: number): number | undefined {
    const buffers = Math.max(1, buffersInUse);
    const wanted = Math.min(Math.floor((bytesPerSecond * this.#targetMs) / 1000) / buffers, 2 * this.#average);
    this.#average = Math.max(
      SMALLEST_BYTES,
      Math.min(SEGMENT_BYTES, this.#average + this.#weight * (wanted - this.#average)),
    );
    const size = Math.round(this.#average);
    const isAtLimit = size === SMALLEST_BYTES || size === SEGMENT_BYTES;
    const isWorthIt =
      size !== this.#announced &&
      (isAtLimit || Math.abs(size - this.#announced) >= Math.trunc((this.#announced * this.#threshold) / 100));
    if (isWorthIt) this.#announced = size;
    this.#estimatedMs = (1000 * this.#announced * buffers) / Math.max(1, bytesPerSecond);
    return isWorthIt ? size : undefined;
  }
}

/** @internal */
export function debloaterFor({
  debloat,
}: {
  readonly debloat?: boolean | DebloatOptions;
}): BufferDebloater | undefined {
  return debloat ? new BufferDebloater(debloat === true ? {} : debloat) : undefined;
}
