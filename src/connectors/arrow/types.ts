// Between Arrow's types and a job's.

import type * as Flechette from '@uwdata/flechette';
import { notNull, t } from '../../types/t.js';
import type { Field, Type } from '../../types/type.js';
import { type StoredField, type StoredShape, type StoredType, storedInteger } from '../tables/stored-type.js';
import { DAY_MS, dateText, type TimeUnit, timeText } from '../tables/temporal.js';
import { storedFieldsOf } from '../tables/to-stored.js';

export type ArrowLibrary = typeof Flechette;

/** With these, nothing is rounded. */
export const EXACT_VALUES = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };
/** By their numbers in Arrow. */
const UNITS = ['s', 'ms', 'us', 'ns'] as const;

function shapeOf(library: ArrowLibrary, type: Flechette.DataType): StoredShape {
  const { Type: Kind } = library;
  switch (type.typeId) {
    case Kind.Null:
      return { kind: 'null' };
    case Kind.Bool:
      return { kind: 'plain', type: t.boolean };
    case Kind.Int:
      return storedInteger(type.bitWidth, type.signed);
    case Kind.Float:
      return { kind: 'plain', type: type.precision === library.Precision.DOUBLE ? t.double : t.float };
    case Kind.Utf8:
    case Kind.LargeUtf8:
    case Kind.Utf8View:
      return { kind: 'plain', type: t.string };
    case Kind.Binary:
    case Kind.LargeBinary:
    case Kind.BinaryView:
    case Kind.FixedSizeBinary:
      return { kind: 'plain', type: t.bytes };
    case Kind.Decimal:
      if (type.scale < 0) return { kind: 'unsupported', name: 'a decimal with a negative scale' };
      return { kind: 'decimal', precision: type.precision, scale: type.scale, unscaled: BigInt };
    case Kind.Date:
      return {
        kind: 'plain',
        type: t.date,
        decode: (milliseconds: number) => dateText(Math.floor(milliseconds / DAY_MS)),
      };
    case Kind.Time:
      return {
        kind: 'plain',
        type: t.time,
        decode: (ticks: number | bigint) => timeText(BigInt(ticks), UNITS[type.unit]),
      };
    case Kind.Timestamp:
      return { kind: type.timezone ? 'instant' : 'timestamp', unit: UNITS[type.unit] };
    case Kind.List:
    case Kind.LargeList:
    case Kind.FixedSizeList:
    case Kind.ListView:
    case Kind.LargeListView:
      return { kind: 'array', element: storedTypeOf(library, type.children[0]), elements: (raw) => raw };
    case Kind.Map: {
      const [key, value] = (type.children[0].type as Flechette.StructType).children.map((own) =>
        storedTypeOf(library, own),
      );
      return { kind: 'map', key, value, entries: (raw) => raw };
    }
    case Kind.Struct:
      return { kind: 'row', fields: storedFieldsIn(library, type.children) };
    case Kind.Dictionary:
      return shapeOf(library, type.dictionary);
    case Kind.RunEndEncoded:
      return shapeOf(library, type.children[1].type);
    default:
      return { kind: 'unsupported', name: `Arrow's ${Object.entries(Kind).find(([, id]) => id === type.typeId)?.[0]}` };
  }
}

function storedTypeOf(library: ArrowLibrary, { type, nullable }: Flechette.Field): StoredType {
  return { ...shapeOf(library, type), isNullable: nullable };
}

export function storedFieldsIn(library: ArrowLibrary, fields: readonly Flechette.Field[]): StoredField[] {
  return fields.map((field) => ({ name: field.name, key: field.name, type: storedTypeOf(library, field) }));
}

function dataTypeOf(library: ArrowLibrary, { shape }: Type, unit: TimeUnit): Flechette.DataType {
  const timeUnit = UNITS.indexOf(unit) as Flechette.TimeUnit_;
  const fieldOf = (name: string, type: Type) => arrowField(library, { name, type }, unit);
  switch (shape.kind) {
    case 'boolean':
      return library.bool();
    case 'tinyint':
      return library.int8();
    case 'smallint':
      return library.int16();
    case 'int':
      return library.int32();
    case 'float':
      return library.float32();
    case 'double':
      return library.float64();
    case 'string':
      return library.utf8();
    case 'bytes':
      return library.binary();
    case 'decimal':
      return library.decimal128(shape.precision, shape.scale);
    case 'date':
      return library.dateDay();
    case 'time':
      return library.time(timeUnit);
    case 'timestamp':
    case 'instant':
      return library.timestamp(timeUnit, shape.kind === 'instant' ? 'UTC' : null);
    case 'array':
      return library.list(fieldOf('item', shape.element));
    case 'map':
      return library.map(fieldOf('key', notNull(shape.key)), fieldOf('value', shape.value));
    case 'row':
    case 'tuple':
      return library.struct(storedFieldsOf(shape).map(({ name, type }) => fieldOf(name, type)));
    default:
      return library.int64();
  }
}

export function arrowField(library: ArrowLibrary, { name, type }: Field, unit: TimeUnit): Flechette.Field {
  return library.field(name, dataTypeOf(library, type, unit), type.isNullable);
}
