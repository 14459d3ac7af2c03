import { describeValue } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import { checkChoice, checkWholeNumber } from '../../base/options.js';
import type { Separators } from '../io/record-parser.js';

export interface DialectOptions {
  /** One ASCII character. A source tells `,`, `;`, tab and `|` apart by itself; a sink writes a comma. */
  readonly delimiter?: string;
  /** One ASCII character; `"` by default. Inside quotes it is written twice. */
  readonly quote?: string;
  /** Whether a line names the columns; true by default. */
  readonly header?: boolean;
}

/** Each of these overrides a guess that the source would otherwise make from the start of each file. */
export interface ReadingOptions extends DialectOptions {
  /** How many lines come before the header, or before the data if there is none. */
  readonly skipLines?: number;
  /** Whether spaces after a delimiter are left out. */
  readonly skipSpaces?: boolean;
  /** Whether a row of nothing but delimiters is a record. By default it is if a schema is given that can hold it. */
  readonly emptyRows?: 'keep' | 'skip';
  /** What `""` is in a nullable text column. By default it is null only in a file that quotes every field. */
  readonly quotedEmpty?: 'null' | 'text';
  /** The decimal mark. The other of the two separates thousands, as spaces and apostrophes may. */
  readonly decimal?: '.' | ',';
  /** The mark between thousands, or false if there is none. */
  readonly thousands?: ',' | '.' | ' ' | "'" | false;
  /** Whether 03/04/2025 is in April or in March. */
  readonly dateOrder?: 'DMY' | 'MDY';
}

export const DIALECT_OPTIONS = ['delimiter', 'quote', 'header'];
export const READING_OPTIONS = [
  ...DIALECT_OPTIONS,
  'skipLines',
  'skipSpaces',
  'emptyRows',
  'quotedEmpty',
  'decimal',
  'thousands',
  'dateOrder',
];

/** Letters, digits and these marks can be part of a number or a date, which are written without quotes. */
export function canSeparate(character: unknown): character is string {
  return (
    typeof character === 'string' && character.length === 1 && character < '\x80' && !/[\r\n\da-z.:+-]/i.test(character)
  );
}

function toByte(name: string, character: unknown): number {
  if (canSeparate(character)) return character.charCodeAt(0);
  throw new PlanError(
    `The CSV ${name} must be one ASCII character that numbers and dates do not use, not ${describeValue(character)}.`,
  );
}

export function toSeparators({ delimiter = ',', quote = '"', header = true }: DialectOptions): Separators {
  checkChoice('The CSV header option', header, [true, false]);
  if (delimiter === quote) throw new PlanError('The CSV delimiter and quote must differ.');
  return { delimiter: toByte('delimiter', delimiter), quote: toByte('quote', quote) };
}

export function checkReadingOptions(options: ReadingOptions): void {
  toSeparators(options);
  checkWholeNumber('skipLines', options.skipLines ?? 0, 0);
  checkChoice('skipSpaces', options.skipSpaces ?? false, [true, false]);
  checkChoice('emptyRows', options.emptyRows ?? 'keep', ['keep', 'skip']);
  checkChoice('quotedEmpty', options.quotedEmpty ?? 'text', ['null', 'text']);
  checkChoice('decimal', options.decimal ?? '.', ['.', ',']);
  checkChoice('thousands', options.thousands ?? false, [',', '.', ' ', "'", false]);
  checkChoice('dateOrder', options.dateOrder ?? 'DMY', ['DMY', 'MDY']);
  if (options.decimal !== undefined && options.decimal === options.thousands)
    throw new PlanError('decimal and thousands must differ.');
  if (options.skipSpaces && options.delimiter === ' ')
    throw new PlanError('skipSpaces cannot be used with a space as the delimiter.');
}
