import { describeValue, quote } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import { MAX_NESTING } from '../limits.js';
import { type LogicalField, type LogicalShape, LogicalType } from './logical-type.js';
import { parseScalar } from './scalar-grammar.js';
import { isBlank, Tokens } from './tokens.js';

const CLASS_NAME_PART = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const JAVA_KEYWORDS = `_ abstract assert boolean break byte case catch char class const continue default do double else
  enum extends false final finally float for goto if implements import instanceof int interface long native new null
  package private protected public return short static strictfp super switch synchronized this throw throws transient
  true try void volatile while`.split(/\s+/);

class TypeParser {
  readonly #tokens: Tokens;
  /** The deepest level within the type that is being read. A suffix pushes all of that type one level down. */
  #deepest = 0;

  constructor(tokens: Tokens) {
    this.#tokens = tokens;
  }

  type(depth: number): LogicalType {
    const deepestBefore = this.#deepest;
    this.#reach(depth);
    let type = this.#withNullability(this.#shape(depth + 1));
    const suffix = this.#tokens.accept('ARRAY', 'MULTISET');
    if (suffix) {
      this.#reach(this.#deepest + 1);
      type = this.#withNullability({ kind: suffix, element: type });
    }
    this.#deepest = Math.max(deepestBefore, this.#deepest);
    return type;
  }

  #reach(depth: number): void {
    if (depth > MAX_NESTING) throw this.#tokens.error(`it is nested more than ${MAX_NESTING} deep. Flatten it.`);
    this.#deepest = depth;
  }

  #withNullability(shape: LogicalShape): LogicalType {
    const tokens = this.#tokens;
    const token = tokens.next;
    if (tokens.accept('NOT', 'NULL') !== 'NOT') return new LogicalType(shape, true);
    tokens.expect('NULL');
    if (shape.kind === 'NULL') throw tokens.error('the type NULL holds only null. Remove NOT NULL.', token);
    // To Flink a legacy type is nullable whatever it says.
    return new LogicalType(shape, shape.kind === 'LEGACY');
  }

  #shape(depth: number): LogicalShape {
    const tokens = this.#tokens;
    if (tokens.next.kind === 'name') {
      const path = [this.#name()];
      while (path.length < 3 && tokens.accept('.')) path.push(this.#name());
      return { kind: 'UNRESOLVED', path };
    }
    const kind = tokens.accept('ARRAY', 'MULTISET', 'MAP', 'ROW', 'STRUCTURED');
    if (!kind) return parseScalar(tokens);
    if (kind === 'ROW' && tokens.accept('(')) return { kind, fields: this.#fields(')', depth) };
    tokens.expect('<');
    if (kind === 'ROW') return { kind, fields: this.#fields('>', depth) };
    if (kind === 'STRUCTURED') return this.#structured(depth);
    const first = this.type(depth);
    if (kind === 'MAP') tokens.expect(',');
    const shape = kind === 'MAP' ? { kind, key: first, value: this.type(depth) } : { kind, element: first };
    tokens.expect('>');
    return shape;
  }

  #structured(depth: number): LogicalShape {
    const tokens = this.#tokens;
    const token = tokens.next;
    const className = tokens.take('literal', 'a class name in single quotes');
    if (!className.split('.').every((part) => CLASS_NAME_PART.test(part) && !JAVA_KEYWORDS.includes(part))) {
      throw tokens.error(`${quote(className)} is not a class name such as 'com.example.User'.`, token);
    }
    if (tokens.accept(',')) return { kind: 'STRUCTURED', className, fields: this.#fields('>', depth, false) };
    tokens.expect('>');
    return { kind: 'STRUCTURED', className, fields: [] };
  }

  #name(): string {
    const tokens = this.#tokens;
    const token = tokens.next;
    if (token.kind === 'symbol' && /^\w/.test(token.value)) {
      throw tokens.error(`${token.value} is a keyword. To use it as a name, put it in backticks.`);
    }
    const name = tokens.take('name', 'a name');
    if (isBlank(name)) throw tokens.error('a name needs a character that is not white space.', token);
    return name;
  }

  /** Flink asks for distinct names only in a ROW. */
  #fields(close: string, depth: number, needsDistinctNames = true): LogicalField[] {
    const tokens = this.#tokens;
    const fields: LogicalField[] = [];
    const names = new Set<string>();
    while (!tokens.accept(close)) {
      if (fields.length > 0 && !tokens.accept(',')) throw tokens.unexpected(`"," or "${close}"`);
      const token = tokens.next;
      const name = this.#name();
      if (names.has(name)) throw tokens.error(`there is already a field ${quote(name)}. Rename one of them.`, token);
      if (needsDistinctNames) names.add(name);
      const type = this.type(depth);
      const isDescribed = tokens.next.kind === 'literal';
      fields.push(isDescribed ? { name, type, description: tokens.take('literal', 'a comment') } : { name, type });
    }
    return fields;
  }
}

/**
 * Parses a type in Flink's notation. As in SQL, it is nullable unless it says NOT NULL.
 *
 *     String(parseType('dec(5) array')); // 'ARRAY<DECIMAL(5, 0)>'
 */
export function parseType(text: string): LogicalType {
  if (typeof text !== 'string') throw new PlanError(`parseType takes text, not ${describeValue(text)}.`);
  const tokens = new Tokens(text);
  const type = new TypeParser(tokens).type(0);
  tokens.take('end', 'the end');
  return type;
}
