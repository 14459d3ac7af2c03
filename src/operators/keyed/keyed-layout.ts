import type { Workspace } from '../../memory/workspace.js';
import type { Keying } from '../../state/row-keys.js';
import { STORE_MINIMUM_BYTES } from '../../state/state-store.js';
import { describeTypes } from '../../state/value-formats.js';
import { type ColumnBatch, isFloating } from '../../types/columns/column.js';
import { ColumnDecoder } from '../../types/columns/column-decoder.js';
import type { RecordBuilder } from '../../types/records.js';
import type { Field } from '../../types/type.js';
import type { ManagedMemory } from '../operator.js';

/** The columns of a keyed operator's input: the record's fields first, and its key among or after them. */
export interface KeyedLayout extends Keying {
  readonly columns: readonly Field[];
  readonly fieldCount: number;
  readonly build: RecordBuilder;
  readonly isTimed: boolean;
}

export function stateMemory(extraBytes = 0): ManagedMemory {
  return { purpose: 'state', minimumBytes: STORE_MINIMUM_BYTES + extraBytes, weight: 2 };
}

export interface DecodedRows {
  readonly records: readonly unknown[];
  /** The value of a single field or of a function, or else a list of them. */
  keyOf(row: number): unknown;
}

/** Makes the records and the keys of a batch. */
export class RowDecoder {
  readonly #decoder: ColumnDecoder;

  constructor(
    workspace: Workspace,
    private readonly layout: KeyedLayout,
  ) {
    this.#decoder = new ColumnDecoder(
      workspace,
      layout.columns.slice(0, Math.max(layout.fieldCount, ...layout.keys.map((key) => key + 1))),
    );
  }

  decode(batch: ColumnBatch): DecodedRows {
    const { columns, keys, build, fieldCount } = this.layout;
    const values = this.#decoder.decode(batch);
    const keyValues = keys.map((key) =>
      isFloating(columns[key].type) ? values[key].map((value) => (value === 0 ? 0 : value)) : values[key],
    );
    return {
      records: build(values.slice(0, fieldCount), batch.length),
      keyOf: keys.length === 1 ? (row) => keyValues[0][row] : (row) => keyValues.map((column) => column[row]),
    };
  }
}

/** Keys are stored and hashed by their types. */
export function keySignature({ keyTypes }: Keying): Record<string, string> {
  return { 'key type': describeTypes(keyTypes) };
}
