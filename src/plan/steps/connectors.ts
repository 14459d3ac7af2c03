import type { Sink, Source } from '../../operators/connector.js';
import { sinkOperator } from '../../operators/sink.js';
import { sourceInput } from '../../operators/source.js';
import { fieldsOf } from '../../types/records.js';
import { DYNAMIC, reviveType } from '../../types/type.js';
import { type ConnectorFacts, neededFields, type StepDefinition } from '../graph.js';
import { columnsOf, objectsOf, Pipe } from '../pipe.js';

export function isBounded({ bounded, splits }: ConnectorFacts): boolean {
  return splits !== Number.POSITIVE_INFINITY && bounded !== false;
}

export function readStep(source: Source<unknown>): StepDefinition {
  return {
    kind: 'read',
    source,
    outputType: (_, facts) => (facts.type ? reviveType(facts.type) : DYNAMIC),
    neededInputs: () => [],
    lower(_, { builder, type, needed, facts }) {
      const { splits = 0, placement = 'parallel' } = facts;
      const fields = neededFields(type, needed);
      const splitsEnd = isBounded(facts) || splits === Number.POSITIVE_INFINITY;
      // A split that never ends keeps its reader for good, so each needs its own.
      const readers = splitsEnd ? Math.min(splits, builder.parallelism) : splits;
      const input = sourceInput(source, { ...facts, splits }, type, fields);
      const head = builder.startChain(
        input,
        placement === 'parallel' ? Math.max(1, readers) : 1,
        placement === 'caller',
      );
      const isColumnar = source.needs?.(fields).isColumnar;
      const pipe = new Pipe(builder, head, {
        ...(isColumnar ? columnsOf(type, fields) : objectsOf(type)),
        isOrdered: splitsEnd,
      });
      return isColumnar ? pipe : pipe.checked();
    },
  };
}

export function writeStep(sink: Sink<unknown>): StepDefinition {
  return {
    kind: 'write',
    sink,
    outputType: ([type]) => type,
    neededInputs: () => ['all'],
    lower([input], { type, facts: { placement = 'parallel', details } }) {
      const placed = placement === 'parallel' ? input : input.gathered(fieldsOf(type), placement === 'caller');
      const pipe = sink.needs?.(type).isColumnar ? placed.asColumns(fieldsOf(type))[0] : placed.asObjects();
      return pipe.append(sinkOperator(sink, details, type));
    },
  };
}
