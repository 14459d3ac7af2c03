/** No record with this time or an earlier one is expected any more. An idle input does not hold others back. */
export class Watermark {
  constructor(
    readonly time: number,
    readonly isIdle = false,
  ) {}
}

/** What an operator passes on. While it has results to come, it is not idle, whatever its input is. */
export function heldActive(watermark: Watermark, hasPending: boolean): Watermark {
  return watermark.isIdle && hasPending ? new Watermark(watermark.time) : watermark;
}

export const NO_WATERMARK = new Watermark(Number.NEGATIVE_INFINITY);

/** The watermark of several inputs: the lowest of those that are active or, if all are idle, the highest. It never goes back. */
export class WatermarkValve<Input> {
  readonly #inputs: Map<Input, Watermark>;
  #output = NO_WATERMARK;

  /** Inputs that are `inStep` get the same watermarks, only sooner or later, so one that seems idle may just be behind. */
  constructor(
    inputs: readonly Input[],
    private readonly inStep = false,
  ) {
    this.#inputs = new Map(inputs.map((input) => [input, NO_WATERMARK]));
  }

  /** Returns the new watermark, if it has changed. */
  update(input: Input, watermark: Watermark): Watermark[] {
    this.#inputs.set(input, watermark);
    return this.#combine();
  }

  /** The end of the last input is no watermark: it ends the stream. */
  finish(input: Input): Watermark[] {
    return this.#inputs.delete(input) && this.#inputs.size > 0 ? this.#combine() : [];
  }

  #combine(): Watermark[] {
    let [lowestActive, highest, isIdle] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, true];
    for (const input of this.#inputs.values()) {
      highest = Math.max(highest, input.time);
      if (!input.isIdle || this.inStep) lowestActive = Math.min(lowestActive, input.time);
      isIdle &&= input.isIdle;
    }
    const time = Math.max(this.#output.time, isIdle && !this.inStep ? highest : lowestActive);
    if (time === this.#output.time && isIdle === this.#output.isIdle) return [];
    this.#output = new Watermark(time, isIdle);
    return [this.#output];
  }
}
