export interface LogicalField {
  readonly name: string;
  readonly type: LogicalType;
  readonly description?: string;
}

export type IntervalUnit = 'YEAR' | 'MONTH' | 'DAY' | 'HOUR' | 'MINUTE' | 'SECOND';

export const SIMPLE_KINDS = [
  'BOOLEAN',
  'TINYINT',
  'SMALLINT',
  'INT',
  'BIGINT',
  'FLOAT',
  'DOUBLE',
  'DATE',
  'NULL',
  'DESCRIPTOR',
  'VARIANT',
  'BITMAP',
] as const;

/** What a logical type is made of, with synonyms resolved and defaults filled in. */
export type LogicalShape =
  | { readonly kind: (typeof SIMPLE_KINDS)[number] }
  | { readonly kind: 'CHAR' | 'VARCHAR' | 'BINARY' | 'VARBINARY'; readonly length: number }
  | { readonly kind: 'DECIMAL'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'TIME' | 'TIMESTAMP' | 'TIMESTAMP_TZ' | 'TIMESTAMP_LTZ'; readonly precision: number }
  | {
      readonly kind: 'INTERVAL';
      /** The same unit twice for an interval of one unit. */
      readonly from: IntervalUnit;
      readonly to: IntervalUnit;
      /** The digits of a leading YEAR or DAY. */
      readonly precision: number | undefined;
      /** The digits after the point of a trailing SECOND. */
      readonly fractionalPrecision: number | undefined;
    }
  | { readonly kind: 'ARRAY' | 'MULTISET'; readonly element: LogicalType }
  | { readonly kind: 'MAP'; readonly key: LogicalType; readonly value: LogicalType }
  | { readonly kind: 'ROW'; readonly fields: readonly LogicalField[] }
  | { readonly kind: 'STRUCTURED'; readonly className: string; readonly fields: readonly LogicalField[] }
  | { readonly kind: 'RAW'; readonly className: string; readonly snapshot: string }
  | { readonly kind: 'LEGACY'; readonly root: string; readonly typeInformation: string }
  /** A user-defined type's name, after at most a catalog and a database. */
  | { readonly kind: 'UNRESOLVED'; readonly path: readonly string[] };

/** A type of Flink SQL, as `parseType` returns it. */
export class LogicalType {
  readonly shape: LogicalShape;
  readonly isNullable: boolean;

  /** @internal */
  constructor(shape: LogicalShape, isNullable: boolean) {
    this.shape = shape;
    this.isNullable = isNullable;
  }

  /** Flink's serializable string. An unresolved name, which has none, gives its summary string. */
  toString(): string {
    return formatShape(this.shape) + (this.isNullable ? '' : ' NOT NULL');
  }
}

const enclose = (mark: string, text: string): string => mark + text.replaceAll(mark, mark + mark) + mark;
const literal = (text: string): string => enclose("'", text);
const digits = (precision: number | undefined): string => (precision === undefined ? '' : `(${precision})`);

function formatFields(fields: readonly LogicalField[]): string {
  const format = ({ name, type, description }: LogicalField) =>
    `${enclose('`', name)} ${type}${description === undefined ? '' : ` ${literal(description)}`}`;
  return fields.map(format).join(', ');
}

function formatShape(shape: LogicalShape): string {
  switch (shape.kind) {
    case 'CHAR':
    case 'VARCHAR':
    case 'BINARY':
    case 'VARBINARY':
      return `${shape.kind}(${shape.length})`;
    case 'DECIMAL':
      return `DECIMAL(${shape.precision}, ${shape.scale})`;
    case 'TIME':
    case 'TIMESTAMP':
      return `${shape.kind}(${shape.precision})`;
    case 'TIMESTAMP_TZ':
      return `TIMESTAMP(${shape.precision}) WITH TIME ZONE`;
    case 'TIMESTAMP_LTZ':
      return `TIMESTAMP(${shape.precision}) WITH LOCAL TIME ZONE`;
    case 'INTERVAL': {
      const end = shape.to === shape.from ? '' : ` TO ${shape.to}`;
      return `INTERVAL ${shape.from}${digits(shape.precision)}${end}${digits(shape.fractionalPrecision)}`;
    }
    case 'ARRAY':
    case 'MULTISET':
      return `${shape.kind}<${shape.element}>`;
    case 'MAP':
      return `MAP<${shape.key}, ${shape.value}>`;
    case 'ROW':
      return `ROW<${formatFields(shape.fields)}>`;
    case 'STRUCTURED':
      return `STRUCTURED<${literal(shape.className)}, ${formatFields(shape.fields)}>`;
    case 'RAW':
      return `RAW(${literal(shape.className)}, ${literal(shape.snapshot)})`;
    case 'LEGACY':
      return `LEGACY(${literal(shape.root)}, ${literal(shape.typeInformation)})`;
    case 'UNRESOLVED':
      return shape.path.map((part) => enclose('`', part)).join('.');
    default:
      return shape.kind;
  }
}
