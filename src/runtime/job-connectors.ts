import { sum } from '../base/arrays.js';
import { describeValue } from '../base/describe.js';
import { InputError, inStep, PlanError } from '../base/errors.js';
import { checkChoice, checkWholeNumber } from '../base/options.js';
import type { Discovery, PlanningContext, Publication } from '../operators/connector.js';
import type { ConnectorFacts, Step } from '../plan/graph.js';
import type { JobFacts } from '../plan/planner.js';
import { toRecordType } from '../types/t.js';
import type { Execution } from './execution.js';

function factsOf(discovery: Discovery<unknown, unknown>): ConnectorFacts {
  if (typeof discovery !== 'object' || discovery === null)
    throw new PlanError(`discover returned ${describeValue(discovery)}. It must return { splits }.`);
  const { type, guess: _, ...facts } = discovery;
  if (facts.splits !== Number.POSITIVE_INFINITY) checkWholeNumber("a source's number of splits", facts.splits, 0);
  return { ...facts, type: type === undefined ? undefined : toRecordType("a source's type", type) };
}

/** The coordinator's side of a job's sources and sinks. */
export class JobConnectors {
  readonly #discoveries = new Map<Step, Discovery<unknown, unknown>>();
  readonly #publications = new Map<Step, Publication<unknown>>();

  constructor(private readonly context: Omit<PlanningContext, 'claimed'>) {}

  /** Asks each source and sink what it will do, unless it has already said. */
  async consult(steps: readonly Step[]): Promise<JobFacts> {
    const context = { ...this.context, claimed: new Set<unknown>() };
    const facts = new Map<number, ConnectorFacts>();
    for (const step of steps) {
      const { source, sink } = step.definition;
      try {
        if (source && !this.#discoveries.has(step)) this.#discoveries.set(step, await source.discover(context));
        if (sink && !this.#publications.has(step)) this.#publications.set(step, (await sink.prepare?.(context)) ?? {});
        const { details, placement = 'parallel' } = this.#publications.get(step) ?? this.#discoveries.get(step) ?? {};
        const found = source && factsOf(this.#discoveries.get(step) as Discovery<unknown, unknown>);
        checkChoice('the placement', placement, ['parallel', 'single', 'caller']);
        if (source || sink) facts.set(step.id, { ...found, details, placement });
      } catch (error) {
        throw inStep(step.name, error);
      }
    }
    return facts;
  }

  /** Has the sources assume less than they have. Returns whether any could. */
  loosen(): boolean {
    const looser = [...this.#discoveries].flatMap(([step, { guess }]) =>
      [guess?.loosen() ?? []].flat().map((discovery) => ({ step, discovery })),
    );
    for (const { step, discovery } of looser) this.#discoveries.set(step, discovery);
    return looser.length > 0;
  }

  /** Null if some source does not know its size. */
  get inputBytes(): number | null {
    const sizes = [...this.#discoveries.values()].map(({ sizeBytes }) => sizeBytes ?? Number.NaN);
    return sizes.length === 0 || sizes.some(Number.isNaN) ? null : sum(sizes);
  }

  /** What the sources have guessed that the user may want to check. */
  get warnings(): string[] {
    return [...this.#discoveries.values()].flatMap(({ guess }) => guess?.warnings ?? []);
  }

  /**
   * Takes a failure for a wrong guess of a source's, if it can be one, and makes ready to run the
   * job again. If that is not possible, the error learns what to pass. The threads have stopped.
   */
  async revise(error: unknown, execution: Execution): Promise<boolean> {
    if (!(error instanceof InputError) || error.evidence === undefined) return false;
    const { evidence } = error;
    delete error.evidence;
    const [step, discovery] = [...this.#discoveries].find(([{ name }]) => name === error.step) ?? [];
    const revision = discovery?.guess?.revise(evidence);
    if (!step || !revision) return false;

    const written = [...this.#publications].filter(([sink]) => execution.hasWritten(sink.id));
    const isReplayable = [...this.#discoveries.values()].every(({ replayable }) => replayable);
    if (!isReplayable || written.some(([, { transactional }]) => !transactional)) {
      const obstacle = isReplayable ? 'some of its output has already been shown' : 'its input can be read only once';
      error.message = `${error.message.split('\n')[0]}\nThe job cannot start over with a better guess, because ${obstacle}. ${revision.advice}`;
      return false;
    }
    this.#discoveries.set(step, revision.discovery);
    for (const [sink, publication] of this.#publications) {
      if (!publication.transactional) continue;
      this.#publications.delete(sink);
      await publication.abort?.();
    }
    return true;
  }

  async publish(phase: 'stage' | 'commit', execution: Execution): Promise<void> {
    for (const [step, publication] of this.#publications) {
      try {
        await publication[phase]?.(execution.resultsOf(step.id));
      } catch (error) {
        throw inStep(step.name, error);
      }
      if (phase === 'commit') this.#publications.delete(step);
    }
  }

  /** Aborts the sinks that have not committed. */
  async abort(): Promise<void> {
    await Promise.allSettled([...this.#publications.values()].map(async (publication) => publication.abort?.()));
    this.#publications.clear();
  }
}
