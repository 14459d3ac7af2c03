import type { Workspace } from '../../memory/workspace.js';
import type { Type } from '../type.js';
import { allocateColumn, type Column, ColumnBatch } from './column.js';
import { FieldTable } from './field-table.js';

/** Copies chosen rows of a batch to columns of its own. Text stays where it is. */
export class RowGatherer {
  readonly #sources: FieldTable;
  readonly #targets: FieldTable;
  readonly #columns: Column[];

  constructor(
    private readonly workspace: Workspace,
    types: readonly Type[],
  ) {
    this.#sources = new FieldTable(workspace, types);
    this.#targets = new FieldTable(workspace, types);
    this.#columns = types.map((type) => allocateColumn(workspace, type));
  }

  /** `selection` is the address of `count` row numbers. */
  gather(batch: ColumnBatch, selection: number, count: number): ColumnBatch {
    for (const [index, column] of this.#columns.entries()) {
      this.workspace.kernels.gatherRows(
        this.#sources.field(index, batch.columns[index]),
        this.#targets.field(index, column),
        selection,
        count,
      );
    }
    return new ColumnBatch(this.#columns, count);
  }
}

/** A column in which every row is null. */
export function nullColumn(workspace: Workspace): Column {
  const nulls = workspace.reservePerRow(1);
  workspace.memory.range(nulls, workspace.batchRows).fill(1);
  return { values: 0, nulls };
}
