// Between a job's sources and sinks, and what a checkpoint has of them.

import type { StoredStep } from '../checkpoint/manifest.js';
import { refusal } from '../checkpoint/match-steps.js';
import { fromStored } from '../checkpoint/stored-value.js';
import type { PlanningContext } from '../operators/connector.js';
import type { SourceSnapshot } from '../operators/source.js';
import type { Step } from '../plan/graph.js';
import type { JobFacts } from '../plan/planner.js';
import type { JobConnectors } from './job-connectors.js';

export type RecoveryContext = Pick<PlanningContext, 'hasCheckpoints' | 'layout' | 'restored' | 'staged' | 'dataFolder'>;

export function recoveryContextOf(stored: StoredStep | undefined, dataFolder: string): RecoveryContext {
  return {
    hasCheckpoints: true,
    dataFolder,
    layout: fromStored(stored?.source?.layout),
    restored: stored?.source && stored.operators[0].subtasks.map(({ value }) => fromStored(value) as SourceSnapshot),
    staged: fromStored(stored?.sink?.staged),
  };
}

/** Throws a PlanError if one of them cannot go on from its state. */
export function checkConnectors(
  matches: ReadonlyMap<Step, StoredStep>,
  facts: JobFacts,
  connectors: JobConnectors,
): void {
  for (const [step, { name, source, sink }] of matches) {
    const splits = fromStored(source?.splits);
    if (source && splits !== facts.get(step.id)?.splits)
      throw refusal(
        name,
        `its source had ${splits} splits when the checkpoint was taken, and has ${facts.get(step.id)?.splits} now.`,
      );
    const kind = connectors.kindOfSink(step);
    if (sink && sink.kind !== kind)
      throw refusal(name, `it wrote to ${sink.kind} when the checkpoint was taken, and writes to ${kind} now.`);
  }
}
