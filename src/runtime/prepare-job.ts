import { describeValue } from '../base/describe.js';
import { inStep, MemoryBudgetError, PlanError } from '../base/errors.js';
import type { Host } from '../base/host.js';
import { checkChoice, checkWholeNumber } from '../base/options.js';
import type { Discovery, PlanningContext, Publication } from '../operators/connector.js';
import type { ConnectorFacts, JobGraph, Step } from '../plan/graph.js';
import { type JobFacts, type JobPlan, type PlanSettings, planJob } from '../plan/planner.js';
import { toType } from '../types/t.js';
import type { CheckedOptions } from './options.js';

export interface PreparedJob {
  readonly plan: JobPlan;
  readonly facts: JobFacts;
  readonly settings: PlanSettings;
}

export type Publications = Map<Step, Publication<unknown>>;

function checkDiscovery(discovery: Discovery<unknown, unknown>): ConnectorFacts {
  if (typeof discovery !== 'object' || discovery === null)
    throw new PlanError(`discover returned ${describeValue(discovery)}. It must return { splits }.`);
  const { splits, type } = discovery;
  if (splits !== Number.POSITIVE_INFINITY) checkWholeNumber("a source's number of splits", splits, 0);
  return { ...discovery, type: type === undefined ? undefined : toType("a source's type", type) };
}

async function factsOf(
  step: Step,
  context: PlanningContext,
  publications: Publications,
): Promise<ConnectorFacts | undefined> {
  const { source, sink } = step.definition;
  if (source) return checkDiscovery(await source.discover(context));
  if (!sink) return undefined;
  const publication = (await sink.prepare?.(context)) ?? {};
  publications.set(step, publication);
  return { details: publication.details, placement: publication.placement ?? 'parallel' };
}

/**
 * Asks the sources and sinks what they will do, and plans the job. The sinks' publications are
 * added to `publications` as they are made, so that the caller can abort them whatever happens.
 */
export async function prepareJob(
  host: Host,
  graph: JobGraph,
  options: CheckedOptions,
  run: {
    readonly parallelism: number;
    readonly hasWorkers: boolean;
    readonly signal: AbortSignal;
    readonly publications: Publications;
  },
): Promise<PreparedJob> {
  const context = { parallelism: run.parallelism, signal: run.signal, files: host.files, clock: host.clock };
  const facts = new Map<number, ConnectorFacts>();
  for (const step of graph.steps) {
    try {
      const found = await factsOf(step, context, run.publications);
      checkChoice('the placement', found?.placement ?? 'parallel', ['parallel', 'single', 'caller']);
      if (found) facts.set(step.id, found);
    } catch (error) {
      throw inStep(step.name, error);
    }
  }
  for (let { parallelism } = run; ; parallelism = Math.floor(0.75 * parallelism)) {
    const settings = { parallelism, memoryBytes: options.memoryBytes, mode: options.mode, hasWorkers: run.hasWorkers };
    try {
      return { plan: planJob(graph, facts, settings), facts, settings };
    } catch (error) {
      // A parallelism that nobody asked for gives way to the budget.
      if (!(error instanceof MemoryBudgetError) || options.parallelism !== undefined || parallelism === 1) throw error;
    }
  }
}

/** What only the calling thread uses need not, and often cannot, be sent to workers. */
export function factsForWorkers(facts: JobFacts): JobFacts {
  return new Map(
    [...facts].map(([id, found]) => [id, found.placement === 'caller' ? { ...found, details: undefined } : found]),
  );
}
