import { quote } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import { type PlainKind, type Shape, Type } from '../type.js';
import type { LogicalShape, LogicalType } from './logical-type.js';

/** Each holds every value of its logical type, whatever the length or the precision. */
const PLAIN_KINDS: Readonly<Partial<Record<LogicalShape['kind'], PlainKind>>> = {
  BOOLEAN: 'boolean',
  TINYINT: 'tinyint',
  SMALLINT: 'smallint',
  INT: 'int',
  BIGINT: 'bigint',
  FLOAT: 'float',
  DOUBLE: 'double',
  CHAR: 'string',
  VARCHAR: 'string',
  BINARY: 'bytes',
  VARBINARY: 'bytes',
  DATE: 'date',
  TIME: 'time',
  TIMESTAMP: 'timestamp',
  TIMESTAMP_LTZ: 'instant',
};

const REMEDIES: Readonly<Partial<Record<LogicalShape['kind'], string>>> = {
  TIMESTAMP_TZ: 'Use TIMESTAMP_LTZ for the moment, or STRING to keep the offset.',
  INTERVAL: 'Use INT for months, or BIGINT for milliseconds.',
  NULL: 'Use any nullable type.',
  STRUCTURED: 'Use a ROW with the same fields.',
  UNRESOLVED: 'There is no catalog to look the name up in: check its spelling, or write out its definition.',
};

function shapeOf(what: string, type: LogicalType): Shape {
  const { shape } = type;
  const part = (inner: LogicalType) => runnableType(what, inner);
  switch (shape.kind) {
    case 'DECIMAL':
      return { kind: 'decimal', precision: shape.precision, scale: shape.scale };
    case 'ARRAY':
      return { kind: 'array', element: part(shape.element) };
    case 'MULTISET':
      // Flink too holds a multiset as a map from each element to its count.
      return { kind: 'map', key: part(shape.element), value: new Type({ kind: 'int' }) };
    case 'MAP':
      return { kind: 'map', key: part(shape.key), value: part(shape.value) };
    case 'ROW':
      return { kind: 'row', fields: shape.fields.map((field) => ({ name: field.name, type: part(field.type) })) };
    default: {
      const kind = PLAIN_KINDS[shape.kind];
      if (kind) return { kind };
      throw new PlanError(
        `${what} cannot use ${quote(String(type))}, which has no counterpart in t. ` +
          (REMEDIES[shape.kind] ?? 'Use BYTES or STRING, and convert the values in a function.'),
      );
    }
  }
}

const converted = new WeakMap<LogicalType, Type>();

/** The type in `t` that holds the values of a logical type. */
export function runnableType(what: string, logical: LogicalType): Type {
  const type = converted.get(logical) ?? new Type(shapeOf(what, logical), logical.isNullable);
  converted.set(logical, type);
  return type;
}
