// The types that contain no other type.
import { quote } from '../../base/describe.js';
import { MAX_DECIMAL_PRECISION } from '../limits.js';
import { type IntervalUnit, type LogicalShape, SIMPLE_KINDS } from './logical-type.js';
import type { Tokens } from './tokens.js';

const MAX_LENGTH = 2 ** 31 - 1;

/** The units to which an interval can run from each unit. */
const INTERVAL_ENDS: Readonly<Record<IntervalUnit, readonly IntervalUnit[]>> = {
  YEAR: ['MONTH'],
  MONTH: [],
  DAY: ['HOUR', 'MINUTE', 'SECOND'],
  HOUR: ['MINUTE', 'SECOND'],
  MINUTE: ['SECOND'],
  SECOND: [],
};

const LEGACY_ROOTS = [
  'CHAR VARCHAR BOOLEAN BINARY VARBINARY DECIMAL TINYINT SMALLINT INTEGER BIGINT FLOAT DOUBLE DATE',
  'TIME_WITHOUT_TIME_ZONE TIMESTAMP_WITHOUT_TIME_ZONE TIMESTAMP_WITH_TIME_ZONE TIMESTAMP_WITH_LOCAL_TIME_ZONE',
  'INTERVAL_YEAR_MONTH INTERVAL_DAY_TIME ARRAY MULTISET MAP ROW DISTINCT_TYPE STRUCTURED_TYPE',
  'NULL RAW SYMBOL UNRESOLVED DESCRIPTOR VARIANT BITMAP',
].flatMap((line) => line.split(' '));

function bounded(tokens: Tokens, what: string, least: number, most: number): number {
  const token = tokens.next;
  const value = Number(tokens.take('number', `the ${what}`));
  if (value >= least && value <= most) return value;
  throw tokens.error(`the ${what} must be from ${least} to ${most}, not ${value}.`, token);
}

function parameter(tokens: Tokens, what: string, least: number, most: number, byDefault: number): number {
  if (!tokens.accept('(')) return byDefault;
  const value = bounded(tokens, what, least, most);
  tokens.expect(')');
  return value;
}

function fraction(tokens: Tokens, byDefault: number): number {
  return parameter(tokens, 'precision', 0, 9, byDefault);
}

function decimal(tokens: Tokens): LogicalShape {
  if (!tokens.accept('(')) return { kind: 'DECIMAL', precision: 10, scale: 0 };
  const precision = bounded(tokens, 'precision', 1, MAX_DECIMAL_PRECISION);
  const scale = tokens.accept(',') ? bounded(tokens, 'scale', 0, precision) : 0;
  tokens.expect(')');
  return { kind: 'DECIMAL', precision, scale };
}

function clock(tokens: Tokens, kind: 'TIME' | 'TIMESTAMP'): LogicalShape {
  const precision = fraction(tokens, kind === 'TIME' ? 0 : 6);
  const zone = kind === 'TIME' ? tokens.accept('WITHOUT') : tokens.accept('WITHOUT', 'WITH');
  const isLocal = zone === 'WITH' && tokens.accept('LOCAL');
  if (zone) tokens.expect('TIME', 'ZONE');
  return { kind: zone !== 'WITH' ? kind : isLocal ? 'TIMESTAMP_LTZ' : 'TIMESTAMP_TZ', precision };
}

function intervalUnit(tokens: Tokens, units: readonly IntervalUnit[]): IntervalUnit {
  const unit = tokens.accept(...units);
  if (!unit) throw tokens.unexpected(units.join(' or '));
  return unit;
}

function interval(tokens: Tokens): LogicalShape {
  const from = intervalUnit(tokens, Object.keys(INTERVAL_ENDS) as IntervalUnit[]);
  const precision =
    from === 'YEAR' || from === 'DAY' ? parameter(tokens, 'precision', 1, from === 'YEAR' ? 4 : 6, 2) : undefined;
  const ends = INTERVAL_ENDS[from];
  const to = ends.length > 0 && tokens.accept('TO') ? intervalUnit(tokens, ends) : from;
  const fractionalPrecision = to === 'SECOND' ? fraction(tokens, 6) : undefined;
  return { kind: 'INTERVAL', from, to, precision, fractionalPrecision };
}

/** Only a JVM could say whether the class and the serializer exist, so their text is kept as it is. */
function opaque(tokens: Tokens, kind: 'RAW' | 'LEGACY'): LogicalShape {
  tokens.expect('(');
  const token = tokens.next;
  const first = tokens.take('literal', 'text in single quotes');
  if (kind === 'LEGACY' && !LEGACY_ROOTS.includes(first)) {
    throw tokens.error(`${quote(first)} is not a type root such as 'RAW' or 'STRUCTURED_TYPE'.`, token);
  }
  tokens.expect(',');
  const second = tokens.take('literal', 'text in single quotes');
  tokens.expect(')');
  return kind === 'RAW' ? { kind, className: first, snapshot: second } : { kind, root: first, typeInformation: second };
}

export function parseScalar(tokens: Tokens): LogicalShape {
  const simple = tokens.accept(...SIMPLE_KINDS);
  if (simple === 'DOUBLE') tokens.accept('PRECISION');
  if (simple) return { kind: simple };
  const sized = tokens.accept('CHAR', 'VARCHAR', 'BINARY', 'VARBINARY');
  if (sized) return { kind: sized, length: parameter(tokens, 'length', 1, MAX_LENGTH, 1) };
  const timed = tokens.accept('TIME', 'TIMESTAMP');
  if (timed) return clock(tokens, timed);
  const foreign = tokens.accept('RAW', 'LEGACY');
  if (foreign) return opaque(tokens, foreign);
  if (tokens.accept('INTEGER')) return { kind: 'INT' };
  if (tokens.accept('STRING')) return { kind: 'VARCHAR', length: MAX_LENGTH };
  if (tokens.accept('BYTES')) return { kind: 'VARBINARY', length: MAX_LENGTH };
  if (tokens.accept('DECIMAL', 'DEC', 'NUMERIC')) return decimal(tokens);
  if (tokens.accept('TIMESTAMP_LTZ')) return { kind: 'TIMESTAMP_LTZ', precision: fraction(tokens, 6) };
  if (tokens.accept('INTERVAL')) return interval(tokens);
  throw tokens.unexpected('a type such as INT or STRING');
}
