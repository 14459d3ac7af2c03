import { filterOperator, flatMapOperator, mapOperator, type RecordFunction } from '../../operators/functions.js';
import { type AsyncSettings, mapAsyncOperator } from '../../operators/map-async.js';
import type { OperatorPlan } from '../../operators/operator.js';
import { fieldsOf } from '../../types/records.js';
import type { Type } from '../../types/type.js';
import type { StepDefinition } from '../graph.js';

function transformStep(plan: OperatorPlan, type: Type): StepDefinition {
  return {
    kind: plan.name,
    isChained: true,
    outputType: () => type,
    neededInputs: () => ['all'],
    lower: ([input], { needed }) => input.asObjects().append(plan, { type }).checked(needed),
  };
}

export function mapStep(transform: RecordFunction<unknown>, type: Type): StepDefinition {
  return transformStep(mapOperator(transform), type);
}

export function flatMapStep(expand: RecordFunction<Iterable<unknown>>, type: Type): StepDefinition {
  return transformStep(flatMapOperator(expand), type);
}

export function filterStep(keep: RecordFunction<unknown>): StepDefinition {
  return {
    kind: 'filter',
    isChained: true,
    outputType: ([type]) => type,
    neededInputs: () => ['all'],
    lower: ([input]) => input.asObjects().append(filterOperator(keep)),
  };
}

export function mapAsyncStep(
  call: Parameters<typeof mapAsyncOperator>[0],
  settings: AsyncSettings,
  type: Type,
): StepDefinition {
  const step = transformStep(mapAsyncOperator(call, settings), type);
  return {
    ...step,
    lower([input], context) {
      if (!settings.isOrdered) return step.lower([input], context).withForm({ splits: undefined });
      // Results wait for a turn, which a task that is held up on another branch does not give. A consumer
      // that reads in order would wait for them, and hold up the producers that the other branch waits for.
      const needsOwnTask = !context.isExclusive[0] && input.isOrdered && input.parallelism > 1;
      const own = needsOwnTask
        ? input.asColumns(fieldsOf(input.type))[0].exchanged({ kind: 'forward', isOrdered: true }, input.parallelism)
        : input;
      return step.lower([own], context);
    },
  };
}
