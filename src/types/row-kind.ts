import { checkChoice } from '../base/options.js';

/** In the order of Flink's numbers for them. */
export const ROW_KINDS = ['INSERT', 'UPDATE_BEFORE', 'UPDATE_AFTER', 'DELETE'] as const;

/** What a row of a changelog does. */
export type RowKind = (typeof ROW_KINDS)[number];

/** A symbol cannot clash with a field, and survives `{ ...row }`. Only rows that are not inserts have it. */
export const KIND = Symbol.for('millrace.rowKind');

export type Row = Record<string, unknown> & { [KIND]?: RowKind };

export function rowKindOf(row: object): RowKind {
  return (row as Row)[KIND] ?? 'INSERT';
}

export function setRowKind(row: Row, kind: RowKind): Row {
  if (kind !== 'INSERT') row[KIND] = kind;
  else if (KIND in row) delete row[KIND];
  return row;
}

/** A shallow copy of a row, with another kind. */
export function withRowKind<T extends object>(row: T, kind: RowKind): T {
  checkChoice("A row's kind", kind, ROW_KINDS);
  return setRowKind({ ...row } as Row, kind) as T;
}

/** Reads a field. A name such as `constructor` counts only if it is the row's own. */
export function fieldOf(row: object, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(row, name) ? undefined : (row as Row)[name];
}
