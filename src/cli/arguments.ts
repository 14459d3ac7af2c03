import { quote } from '../base/describe.js';
import { PlanError } from '../base/errors.js';
import type { Mode } from '../plan/planner.js';
import { type CheckedOptions, checkOptions } from '../runtime/options.js';

export interface Flags {
  readonly parallelism?: string;
  readonly memory?: string;
  readonly mode?: Mode;
  readonly spillDir?: string;
  readonly report?: string;
  readonly quiet?: boolean;
}

function parseParams(assignments: readonly string[]): Record<string, string> {
  const params = new Map<string, string>();
  for (const assignment of assignments) {
    const equals = assignment.indexOf('=');
    if (equals < 1)
      throw new PlanError(
        `${quote(assignment)} is not a parameter. Write name=value, and put quotes round a glob: 'input=data/*.csv'.`,
      );
    const name = assignment.slice(0, equals);
    if (params.has(name)) throw new PlanError(`The parameter ${quote(name)} is given twice.`);
    params.set(name, assignment.slice(equals + 1));
  }
  return Object.fromEntries(params);
}

export function toOptions(
  assignments: readonly string[],
  { parallelism, memory, mode, spillDir }: Flags,
): CheckedOptions {
  if (parallelism !== undefined && !/^\d+$/.test(parallelism))
    throw new PlanError(`--parallelism takes a whole number, not ${quote(parallelism)}.`);
  return checkOptions({
    params: parseParams(assignments),
    parallelism: parallelism === undefined ? undefined : Number(parallelism),
    memory,
    mode,
    spillDir,
  });
}
