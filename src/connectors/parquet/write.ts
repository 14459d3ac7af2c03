import type * as Writer from 'hyparquet-writer';
import { notNull } from '../../types/t.js';
import type { Field, Type } from '../../types/type.js';
import type { TableEncoder } from '../tables/table-sink.js';
import type { TimeUnit } from '../tables/temporal.js';
import { storedFieldsOf } from '../tables/to-stored.js';

/** The writer has its own copy of the reader's types. */
type SchemaElement = ConstructorParameters<typeof Writer.ParquetWriter>[0]['schema'][number];

export type ParquetWriting = Pick<typeof Writer, 'ByteWriter' | 'ParquetWriter'>;
export type Compress = (bytes: Uint8Array) => Uint8Array;

export const CODECS = { snappy: 'SNAPPY', none: 'UNCOMPRESSED', gzip: 'GZIP', brotli: 'BROTLI', zstd: 'ZSTD' } as const;
const UNIT_NAMES = { ms: 'MILLIS', us: 'MICROS', ns: 'NANOS' } as const;

/** The writer gives the logical type's width in a form that DuckDB refuses, and the converted type says the same. */
function integer(bitWidth: 8 | 16): Partial<SchemaElement> {
  return { type: 'INT32', converted_type: `INT_${bitWidth}` };
}

function leafOf({ shape }: Type, timeUnit: TimeUnit): Partial<SchemaElement> {
  const unit = UNIT_NAMES[timeUnit];
  switch (shape.kind) {
    case 'boolean':
      return { type: 'BOOLEAN' };
    case 'tinyint':
      return integer(8);
    case 'smallint':
      return integer(16);
    case 'int':
      return { type: 'INT32' };
    case 'float':
      return { type: 'FLOAT' };
    case 'double':
      return { type: 'DOUBLE' };
    case 'string':
      return { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } };
    case 'bytes':
      return { type: 'BYTE_ARRAY' };
    case 'decimal': {
      const { precision, scale } = shape;
      const physical: Partial<SchemaElement> =
        precision > 18
          ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 }
          : { type: precision > 9 ? 'INT64' : 'INT32' };
      return {
        ...physical,
        precision,
        scale,
        converted_type: 'DECIMAL',
        logical_type: { type: 'DECIMAL', precision, scale },
      };
    }
    case 'date':
      return { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } };
    case 'time':
      return {
        type: timeUnit === 'ms' ? 'INT32' : 'INT64',
        logical_type: { type: 'TIME', isAdjustedToUTC: false, unit },
      };
    case 'timestamp':
    case 'instant':
      return { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: shape.kind === 'instant', unit } };
    default:
      return { type: 'INT64' };
  }
}

function elementsOf({ name, type }: Field, unit: TimeUnit): SchemaElement[] {
  const { shape } = type;
  const own = { name, repetition_type: type.isNullable ? 'OPTIONAL' : 'REQUIRED' } as const;
  const childrenOf = (fields: readonly Field[]) => fields.flatMap((field) => elementsOf(field, unit));
  const wrapped = (kind: 'LIST' | 'MAP', wrapper: string, fields: readonly Field[]): SchemaElement[] => [
    { ...own, num_children: 1, converted_type: kind, logical_type: { type: kind } },
    { name: wrapper, repetition_type: 'REPEATED', num_children: fields.length },
    ...childrenOf(fields),
  ];
  if (shape.kind === 'array') return wrapped('LIST', 'list', [{ name: 'element', type: shape.element }]);
  if (shape.kind === 'map')
    return wrapped('MAP', 'key_value', [
      { name: 'key', type: notNull(shape.key) },
      { name: 'value', type: shape.value },
    ]);
  if ('fields' in shape) return [{ ...own, num_children: shape.fields.length }, ...childrenOf(storedFieldsOf(shape))];
  return [{ ...own, ...leafOf(type, unit) }];
}

function hasNegativeZero(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return Object.is(value, -0);
  return (Array.isArray(value) ? value : Object.values(value)).some(hasNegativeZero);
}

export function parquetEncoder(
  { ByteWriter, ParquetWriter }: ParquetWriting,
  columns: readonly Field[],
  unit: TimeUnit,
  compression: keyof typeof CODECS,
  compress: Compress | undefined,
): TableEncoder {
  const writer = new ByteWriter();
  const schema = [
    { name: 'schema', num_children: columns.length },
    ...columns.flatMap((column) => elementsOf(column, unit)),
  ];
  const codec = CODECS[compression];
  const file = new ParquetWriter({ writer, schema, codec, compressors: compress ? { [codec]: compress } : {} });
  const hasFloats = columns.map(({ type }) => /FLOAT|DOUBLE/.test(String(type)));
  // The writer's dictionaries take -0 for 0.
  const encodingOf = (index: number, values: unknown[]) =>
    hasFloats[index] && hasNegativeZero(values) && { encoding: 'PLAIN' as const };
  function take(): Uint8Array[] {
    const bytes = writer.getBytes();
    // Its `offset` goes on counting the file's bytes.
    writer.index = 0;
    return [bytes];
  }
  return {
    group(values) {
      file.write({
        columnData: columns.map(({ name }, index) => ({
          name,
          data: values[index],
          ...encodingOf(index, values[index]),
        })),
        rowGroupSize: values[0].length,
      });
      return take();
    },
    end() {
      file.finish();
      return take();
    },
  };
}
