// The compiler checks these for TypeScript users; JavaScript users get a PlanError.
import { describeValue, quote } from '../base/describe.js';
import { PlanError } from '../base/errors.js';
import { checkOptionNames } from '../base/options.js';
import type { AggregateDefinition } from '../plan/steps/aggregate-terms.js';
import { type TypeLike, toRecordType } from '../types/t.js';
import { DYNAMIC, type Type } from '../types/type.js';
import { Aggregate } from './agg.js';

export interface TypeOption<T> {
  /** Declares the type of the records, which puts the stream on the binary path. Without it, any value will do. */
  readonly type?: TypeLike<T>;
}

export function declaredType<T>(owner: string, options: TypeOption<T>, otherOptions: readonly string[] = []): Type {
  checkOptionNames(owner, options, ['type', ...otherOptions]);
  return options.type === undefined ? DYNAMIC : toRecordType(`The type of ${owner}`, options.type);
}

export function checkFieldList(owner: string, names: readonly string[]): void {
  if (names.length === 0) throw new PlanError(`${owner} needs at least one field.`);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new PlanError(`${owner} names the field ${quote(repeated)} twice.`);
}

export function toDefinitions(aggregates: object): [string, AggregateDefinition][] {
  const example = 'an object such as { total: agg.sum("amount") }';
  if (typeof aggregates !== 'object' || aggregates === null || aggregates instanceof Aggregate) {
    throw new PlanError(`aggregate takes ${example}, not ${describeValue(aggregates)}.`);
  }
  return Object.entries(aggregates).map(([name, aggregate]) => {
    if (aggregate instanceof Aggregate) return [name, aggregate.definition];
    throw new PlanError(`aggregate takes ${example}, but ${quote(name)} is ${describeValue(aggregate)}.`);
  });
}

export function checkConnector(owner: string, connector: unknown, methods: readonly string[], example: string): void {
  if (!methods.every((method) => typeof Reflect.get(Object(connector), method) === 'function')) {
    throw new PlanError(`${owner} takes something like ${example}, not ${describeValue(connector)}.`);
  }
}
