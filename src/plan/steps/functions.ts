import { filterOperator, flatMapOperator, mapOperator, type RecordFunction } from '../../operators/functions.js';
import { type AsyncSettings, mapAsyncOperator } from '../../operators/map-async.js';
import type { OperatorPlan } from '../../operators/operator.js';
import type { Type } from '../../types/type.js';
import type { StepDefinition } from '../graph.js';

function transformStep(plan: OperatorPlan, type: Type): StepDefinition {
  return {
    kind: plan.name,
    isChained: true,
    outputType: () => type,
    neededInputs: () => ['all'],
    lower: ([input]) => input.asObjects().append(plan, { type }).checked(),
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
  return settings.isOrdered
    ? step
    : { ...step, lower: (inputs, context) => step.lower(inputs, context).withForm({ splits: undefined }) };
}
