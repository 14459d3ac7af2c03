import * as codes from '../../memory/generated/codes.js';
import type { Workspace } from '../../memory/workspace.js';
import type { Shape, Type } from '../type.js';

/** The cells of one field in the linear memory. assembly/codes.ts says how a cell holds each type. */
export interface Column {
  readonly values: number;
  /** A byte a row, non-zero for null; 0 if no row is null. */
  readonly nulls: number;
}

export function skipRows({ values, nulls }: Column, type: Type, count: number): Column {
  return { values: values + count * cellBytesOf(type), nulls: nulls && nulls + count };
}

/** Rows as columns. A batch is valid only until its maker is asked for the next, and is never changed by others. */
export class ColumnBatch {
  constructor(
    readonly columns: readonly Column[],
    readonly length: number,
  ) {}

  /** The rows from `count` on, of the first columns, which have these types. */
  skip(count: number, types: readonly Type[]): ColumnBatch {
    const columns = types.map((type, index) => skipRows(this.columns[index], type, count));
    return new ColumnBatch(columns, this.length - count);
  }

  select(indexes: readonly number[]): ColumnBatch {
    return new ColumnBatch(
      indexes.map((index) => this.columns[index]),
      this.length,
    );
  }
}

export interface CellFormat {
  readonly code: number;
  /** Bytes of the value in a key; for a 16-byte cell, of its two halves. */
  readonly width: number;
  readonly lowWidth: number;
}

function format(code: number, width: number, lowWidth = 0): CellFormat {
  return { code, width, lowWidth };
}

/** Types that kernels do not look into are carried as their serialized bytes. */
const OPAQUE = format(codes.TYPE_BYTES, 0);

const CELL_FORMATS: Readonly<Record<Shape['kind'], CellFormat>> = {
  boolean: format(codes.TYPE_BOOLEAN, 1),
  tinyint: format(codes.TYPE_TINYINT, 1),
  smallint: format(codes.TYPE_SMALLINT, 2),
  int: format(codes.TYPE_INT, 4),
  bigint: format(codes.TYPE_BIGINT, 8),
  safeInt: format(codes.TYPE_BIGINT, 8),
  date: format(codes.TYPE_DATE, 6),
  time: format(codes.TYPE_TIME, 7),
  float: format(codes.TYPE_FLOAT, 8),
  double: format(codes.TYPE_DOUBLE, 8),
  decimal: format(codes.TYPE_DECIMAL, 8, 8),
  timestamp: format(codes.TYPE_TIMESTAMP, 6, 7),
  instant: format(codes.TYPE_INSTANT, 8, 4),
  string: format(codes.TYPE_STRING, 0),
  bytes: OPAQUE,
  array: OPAQUE,
  map: OPAQUE,
  row: OPAQUE,
  tuple: OPAQUE,
  dynamic: OPAQUE,
};

export function cellFormatOf(type: Type): CellFormat {
  return CELL_FORMATS[type.shape.kind];
}

export function cellBytesOf(type: Type): number {
  return cellFormatOf(type).lowWidth > 0 ? 16 : 8;
}

/** Whether a cell points to bytes elsewhere, so that values differ in length. */
export function isView(type: Type): boolean {
  return cellFormatOf(type).width === 0;
}

/** Whether kernels can read and write the type as text. */
export function hasTextForm(type: Type): boolean {
  return cellFormatOf(type) !== OPAQUE;
}

export function isFloating(type: Type): boolean {
  return type.shape.kind === 'float' || type.shape.kind === 'double';
}

export function allocateColumn(workspace: Workspace, type: Type): Column {
  return {
    values: workspace.reservePerRow(cellBytesOf(type)),
    nulls: type.isNullable ? workspace.reservePerRow(1) : 0,
  };
}
