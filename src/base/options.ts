import { describeValue, listNames, quote } from './describe.js';
import { PlanError } from './errors.js';

/** A misspelt option would otherwise be ignored, and change the result silently. */
export function checkOptionNames(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) {
    throw new PlanError(`The options of ${owner} must be an object, not ${describeValue(options)}.`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new PlanError(`${owner} has no option ${quote(unknown)}. Its options are ${listNames(known)}.`);
  }
}

export function checkFunction(owner: string, value: unknown): void {
  if (typeof value !== 'function') throw new PlanError(`${owner} takes a function, not ${describeValue(value)}.`);
}

export function checkWholeNumber(what: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): void {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < least || value > most) {
    const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
    throw new PlanError(`${what} must be a whole number ${range}, not ${describeValue(value)}.`);
  }
}

export function checkChoice<Choice>(what: string, value: Choice, choices: readonly Choice[]): void {
  if (!choices.includes(value)) {
    throw new PlanError(
      `${what} must be one of ${choices.map(describeValue).join(', ')}, not ${describeValue(value)}.`,
    );
  }
}
