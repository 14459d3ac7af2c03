import { quote } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import { SIMPLE_KINDS } from './logical-type.js';

const CONTEXT_UNITS = 30;

/** A type string is not in Flink's grammar. */
export class TypeParseError extends PlanError {
  /** Where the fault starts, as an index into the text. */
  readonly position: number;

  /** @internal */
  constructor(text: string, position: number, problem: string) {
    const from = Math.max(0, position - CONTEXT_UNITS);
    const shown = quote((from > 0 ? '…' : '') + text.slice(from));
    super(`The type ${shown} cannot be parsed at position ${position}: ${problem}`);
    this.position = position;
  }
}

const KEYWORDS = new Set<string>([
  ...SIMPLE_KINDS,
  ...'CHAR VARCHAR STRING BINARY VARBINARY BYTES DECIMAL DEC NUMERIC INTEGER PRECISION'.split(' '),
  ...'TIME TIMESTAMP TIMESTAMP_LTZ WITH WITHOUT LOCAL ZONE INTERVAL YEAR MONTH DAY HOUR MINUTE SECOND TO'.split(' '),
  ...'ARRAY MULTISET MAP ROW STRUCTURED RAW LEGACY NOT'.split(' '),
]);

/** White space as Java has it: no non-breaking spaces, and the four ASCII separators. */
const BLANK = String.raw`\t-\r\x1c-\x20\u1680\u2000-\u2006\u2008-\u200a\u2028\u2029\u205f\u3000`;
const BLANKS = new RegExp(`[${BLANK}]*`, 'y');
const UNQUOTED = new RegExp(`([<>(),.])|(\\d+)|[^<>(),.${BLANK}]+`, 'y');

function skipBlanks(text: string, position: number): number {
  BLANKS.lastIndex = position;
  BLANKS.test(text);
  return BLANKS.lastIndex;
}

export function isBlank(text: string): boolean {
  return skipBlanks(text, 0) === text.length;
}

export interface Token {
  /** A symbol is a keyword or a punctuation mark. */
  readonly kind: 'symbol' | 'name' | 'number' | 'literal' | 'end';
  /** In capitals for a keyword, and without the quotes and escapes of a name or a literal. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

function scanQuoted(text: string, start: number): Token {
  const mark = text[start];
  let close = text.indexOf(mark, start + 1);
  while (close >= 0 && text[close + 1] === mark) close = text.indexOf(mark, close + 2);
  if (close < 0) throw new TypeParseError(text, start, `this ${mark} is never closed. Add another after the text.`);
  const value = text.slice(start + 1, close).replaceAll(mark + mark, mark);
  return { kind: mark === '`' ? 'name' : 'literal', value, start, end: close + 1 };
}

function scan(text: string, position: number): Token {
  const start = skipBlanks(text, position);
  if (text[start] === '`' || text[start] === "'") return scanQuoted(text, start);
  UNQUOTED.lastIndex = start;
  const match = UNQUOTED.exec(text);
  if (!match) return { kind: 'end', value: '', start, end: start };
  const [value, punctuation, number] = match;
  const end = start + value.length;
  if (punctuation || KEYWORDS.has(value.toUpperCase()))
    return { kind: 'symbol', value: value.toUpperCase(), start, end };
  return { kind: number ? 'number' : 'name', value, start, end };
}

/** The tokens of a type string, read one ahead. */
export class Tokens {
  readonly #text: string;
  next: Token;

  constructor(text: string) {
    this.#text = text;
    this.next = scan(text, 0);
  }

  #advance(): string {
    const { value, end } = this.next;
    this.next = scan(this.#text, end);
    return value;
  }

  /** Moves past the next token if it is one of these symbols, and says which. */
  accept<const Choice extends string>(...symbols: readonly Choice[]): Choice | undefined {
    const isMatch = this.next.kind === 'symbol' && symbols.includes(this.next.value as Choice);
    return isMatch ? (this.#advance() as Choice) : undefined;
  }

  /** Moves past these symbols, in this order. */
  expect(...symbols: readonly string[]): void {
    for (const symbol of symbols) if (!this.accept(symbol)) throw this.unexpected(quote(symbol));
  }

  take(kind: Token['kind'], wanted: string): string {
    if (this.next.kind !== kind) throw this.unexpected(wanted);
    return this.#advance();
  }

  unexpected(wanted: string): TypeParseError {
    const { kind, start, end } = this.next;
    const found = kind === 'end' ? 'the end' : quote(this.#text.slice(start, end));
    return this.error(`expected ${wanted}, but found ${found}.`);
  }

  error(problem: string, token = this.next): TypeParseError {
    return new TypeParseError(this.#text, token.start, problem);
  }
}
