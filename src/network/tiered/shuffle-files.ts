// A producer's output on disk is a series of numbered files, each complete before it is announced,
// since a browser locks a file that is being written. Beside each is an index of doubles: where each
// subpartition's entries start, then the entries, a pair each: an offset and a length in the data,
// or the complement of an event's kind and its value.
import type { Channel } from '../channel.js';

enum Word {
  count = 0,
  isFinished = 1,
}

export class ShuffleFiles {
  static readonly words = 2;

  constructor(
    private readonly words: Int32Array,
    private readonly pathPrefix: string,
    readonly wakeConsumers: () => void,
  ) {}

  /** How many can be read. */
  get count(): number {
    return Atomics.load(this.words, Word.count);
  }

  get isFinished(): boolean {
    return Atomics.load(this.words, Word.isFinished) !== 0;
  }

  dataPath(number: number): string {
    return `${this.pathPrefix}-${number}.spill`;
  }

  indexPath(number: number): string {
    return `${this.pathPrefix}-${number}-index.spill`;
  }

  add(): void {
    Atomics.add(this.words, Word.count, 1);
    this.wakeConsumers();
  }

  finish(channels: readonly Channel[]): void {
    Atomics.store(this.words, Word.isFinished, 1);
    for (const channel of channels) channel.end();
    this.wakeConsumers();
  }
}
