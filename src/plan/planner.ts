import { inStep, PlanError } from '../base/errors.js';
import type { Topology } from '../scheduler/regions.js';
import type { Type } from '../types/type.js';
import { type Budget, divideBudget } from './budget.js';
import { type ConnectorFacts, type JobGraph, type Needed, type Step, unite } from './graph.js';
import type { Pipe } from './pipe.js';
import { PlanBuilder } from './plan-builder.js';
import { isBounded } from './steps/connectors.js';

export type Mode = 'batch' | 'streaming';

export interface PlanSettings {
  readonly parallelism: number;
  readonly memoryBytes: number;
  readonly mode: Mode | undefined;
  readonly hasWorkers: boolean;
}

/** By step id. */
export type JobFacts = ReadonlyMap<number, ConnectorFacts>;

export interface JobPlan
  extends Readonly<Pick<PlanBuilder, 'chains' | 'operators' | 'exchanges' | 'taskCount' | 'parallelism'>> {
  readonly name: string;
  readonly mode: Mode;
  readonly budget: Budget;
  readonly topology: Topology;
  /** Equal on two threads if they built the same job. */
  readonly fingerprint: string;
}

function within<Result>(step: Step, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw inStep(step.name, error);
  }
}

/** Checks that nothing waits for the end of a stream that has none. */
function chooseMode(steps: readonly Step[], facts: JobFacts, wanted: Mode | undefined): Mode {
  const endless = new Map<Step, Step>();
  for (const step of steps) {
    const { source, waitsForEnd, limit, kind } = step.definition;
    const origin =
      source && !isBounded(facts.get(step.id) ?? {})
        ? step
        : step.inputs.map((input) => endless.get(input)).find(Boolean);
    if (origin && waitsForEnd) {
      const problem = `${kind} waits for the end of its input, but ${origin.name} may never end. Put limit(n) before it, or read a bounded source; an async iterable that does end takes { bounded: true }.`;
      throw inStep(step.name, new PlanError(problem));
    }
    if (origin && limit === undefined) endless.set(step, origin);
  }
  const [origin] = endless.values();
  if (origin && wanted === 'batch')
    throw new PlanError(`Mode 'batch' needs bounded sources, but ${origin.name} never ends. Use mode 'streaming'.`);
  return wanted ?? (origin ? 'streaming' : 'batch');
}

/** Turns steps into chains of operators. Given the same graph, facts and settings, it gives the same plan. */
export function planJob(graph: JobGraph, facts: JobFacts, settings: PlanSettings): JobPlan {
  const { steps } = graph;
  const types = new Map<Step, Type>();
  const inputTypes = (step: Step) => step.inputs.map((input) => types.get(input) as Type);
  for (const step of steps)
    types.set(
      step,
      within(step, () => step.definition.outputType(inputTypes(step), facts.get(step.id) ?? {})),
    );
  const mode = chooseMode(steps, facts, settings.mode);

  const needs = new Map<Step, Needed>();
  const limits = new Map<Step, number>();
  for (const step of steps.toReversed()) {
    const neededInputs = step.definition.neededInputs(needs.get(step) ?? 'all', inputTypes(step));
    for (const [index, input] of step.inputs.entries()) {
      needs.set(input, unite(needs.get(input) ?? new Set(), neededInputs[index]));
      limits.set(input, Math.max(limits.get(input) ?? 1, step.definition.limit ?? Number.POSITIVE_INFINITY));
    }
  }

  const builder = new PlanBuilder(settings.parallelism, settings.hasWorkers);
  const pipes = new Map<Step, Pipe>();
  for (const step of steps) {
    builder.step = step;
    const context = {
      builder,
      type: types.get(step) as Type,
      needed: needs.get(step) ?? 'all',
      limit: limits.get(step) ?? Number.POSITIVE_INFINITY,
      facts: facts.get(step.id) ?? {},
    };
    pipes.set(
      step,
      within(step, () =>
        step.definition.lower(
          step.inputs.map((input) => pipes.get(input) as Pipe),
          context,
        ),
      ),
    );
  }

  const { chains, operators, exchanges, taskCount, parallelism } = builder;
  const edges = exchanges.map(({ producer, consumer, isPipelined }) => ({
    from: producer.chain.id,
    to: consumer.id,
    isPipelined,
  }));
  // A connector's own description may differ between threads: they all follow the coordinator's facts.
  const fingerprint = [
    ...steps.map(
      (step) =>
        `${step.name} of ${step.inputs.map(({ name }) => name).join(', ') || 'a source'} gives ${types.get(step)}`,
    ),
    ...operators.map(
      ({ step, stepId, plan }) => `${step} runs ${plan.name} ${facts.has(stepId) ? '' : (plan.detail ?? '')}`,
    ),
  ].join('\n');
  const budget = divideBudget(builder, settings.memoryBytes);
  return {
    name: graph.name,
    mode,
    chains,
    operators,
    exchanges,
    taskCount,
    parallelism,
    budget,
    topology: { vertices: chains, edges },
    fingerprint,
  };
}
