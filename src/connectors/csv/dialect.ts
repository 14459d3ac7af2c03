import { describeValue } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import type { Separators } from '../io/record-parser.js';

export interface DialectOptions {
  /** One ASCII character; a comma by default. */
  readonly delimiter?: string;
  /** One ASCII character; `"` by default. Inside quotes it is written twice. */
  readonly quote?: string;
  /** Whether the first line names the columns; true by default. */
  readonly header?: boolean;
}

export const DIALECT_OPTIONS = ['delimiter', 'quote', 'header'];

function toByte(name: string, character: unknown): number {
  // These can be part of a number or a date, which are written without quotes.
  if (
    typeof character === 'string' &&
    character.length === 1 &&
    character < '\x80' &&
    !/[\r\n\da-z.:+-]/i.test(character)
  ) {
    return character.charCodeAt(0);
  }
  throw new PlanError(
    `The CSV ${name} must be one ASCII character that numbers and dates do not use, not ${describeValue(character)}.`,
  );
}

export function toSeparators({ delimiter = ',', quote = '"' }: DialectOptions): Separators {
  if (delimiter === quote) throw new PlanError('The CSV delimiter and quote must differ.');
  return { delimiter: toByte('delimiter', delimiter), quote: toByte('quote', quote) };
}
