import type { OperatorContext } from './operator.js';

/** Gets an operator a turn at the earliest moment that it has asked for. */
export class Alarm {
  #time = Number.POSITIVE_INFINITY;
  #cancel = () => {};

  constructor(private readonly context: Pick<OperatorContext, 'timers' | 'requestTurn'>) {}

  ringBy(time: number): void {
    if (time >= this.#time) return;
    this.#cancel();
    this.#time = time;
    this.#cancel = this.context.timers.registerTimer(time, () => {
      this.#time = Number.POSITIVE_INFINITY;
      this.context.requestTurn();
    });
  }
}
