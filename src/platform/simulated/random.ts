/** Seeded random numbers, by the SplitMix32 mixing of a counter. */
export class Random {
  #counter: number;

  constructor(seed: number) {
    this.#counter = Math.imul(seed ^ Math.floor(seed / 2 ** 32), 0x85ebca6b);
  }

  /** From 0, and less than 1. */
  next(): number {
    this.#counter = (this.#counter + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.#counter ^ (this.#counter >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }

  below(count: number): number {
    return Math.floor(this.next() * count);
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** Each order of magnitude is as likely as any other. */
  scale(least: number, most: number): number {
    return least * (most / least) ** this.next();
  }
}
