import { checkFunction } from '../base/options.js';
import type { AnyGroupFunction } from '../operators/group.js';
import type { Key as KeyDefinition } from '../plan/column-requests.js';
import { aggregateStep } from '../plan/steps/aggregate.js';
import { combineGroupStep, reduceGroupStep, reduceStep } from '../plan/steps/group.js';
import type { GroupFunction } from '../sort/group-reader.js';
import type { AggregateOf, AggregateResult } from './agg.js';
import { declaredType, type TypeOption, toDefinitions } from './arguments.js';
import type { Flat, Stream } from './stream.js';

/** A stream whose records are grouped by a `Key`. `KeyRow` is the key as the leading fields of an aggregate. */
export class KeyedStream<T, Key, KeyRow> {
  readonly #stream: Stream<T>;
  readonly #key: KeyDefinition;

  /** @internal */
  constructor(stream: Stream<T>, key: KeyDefinition) {
    this.#stream = stream;
    this.#key = key;
  }

  /** One row for each key: the key's fields, then the aggregates. */
  aggregate<Aggregates extends Record<string, AggregateOf<T>>>(
    aggregates: Aggregates,
  ): Stream<Flat<KeyRow & { [Name in keyof Aggregates]: AggregateResult<T, Aggregates[Name]> }>> {
    return this.#stream.derive(aggregateStep(this.#key, toDefinitions(aggregates)));
  }

  /** Folds the records of each key into one, in the stream's order. */
  reduce(reduce: (reduced: T, record: T) => T): Stream<T> {
    checkFunction('reduce', reduce);
    return this.#stream.derive(reduceStep(this.#key, reduce as (reduced: unknown, record: unknown) => unknown));
  }

  /** Calls `reduce` once for each key, with all of its records in the stream's order. */
  reduceGroup<Result>(reduce: GroupFunction<T, Key, Result>, options: TypeOption<Result> = {}): Stream<Result> {
    checkFunction('reduceGroup', reduce);
    return this.#stream.derive(
      reduceGroupStep(this.#key, reduce as AnyGroupFunction, declaredType('reduceGroup', options)),
    );
  }

  /**
   * Calls `combine` with whichever records of a key are in one subtask's memory together, so a key
   * can give several partial results. It shrinks a stream before a `reduceGroup` or an `aggregate`.
   */
  combineGroup<Result>(combine: GroupFunction<T, Key, Result>, options: TypeOption<Result> = {}): Stream<Result> {
    checkFunction('combineGroup', combine);
    return this.#stream.derive(
      combineGroupStep(this.#key, combine as AnyGroupFunction, declaredType('combineGroup', options)),
    );
  }
}
