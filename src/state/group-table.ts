import { MemoryBudgetError, ValueError } from '../base/errors.js';
import { formatBudget, formatSize } from '../base/units.js';
import type { Cursor } from '../memory/cursor.js';
import type { MemoryBlock } from '../memory/memory-block.js';
import type { Scratch } from '../memory/scratch.js';
import type { WorkingNeed, Workspace } from '../memory/workspace.js';
import { allocateColumn, type Column, ColumnBatch, isView } from '../types/columns/column.js';
import { FieldTable } from '../types/columns/field-table.js';
import { keyTable } from '../types/columns/frame-codec.js';
import { t } from '../types/t.js';
import { type AggregateLayout, isCount, OPERATIONS, partialLayout } from './aggregate-layout.js';

/** The words of the HashTable and the Accumulator in assembly/aggregate/. */
const Table = { start: 0, end: 1, stateBytes: 2, seed: 3, groupCount: 4, position: 5, words: 8 } as const;
const Descriptor = { positions: 3, words: 4 } as const;

/** The top bits of a key's hash choose its partition; the bottom ones choose its slot. */
export const PARTITION_COUNT = 16;
const PARTITION_SHIFT = 28;
const NO_COLUMN: Column = { values: 0, nulls: 0 };

/** A layout, described to the kernels. */
interface Binding {
  readonly layout: AggregateLayout;
  readonly keys: FieldTable;
  readonly inputs: FieldTable;
  readonly descriptors: readonly number[];
  /** The accumulators that copy text into the table. */
  readonly keepingText: readonly number[];
}

/** A hash table of groups and their accumulators, in one block. It makes no JavaScript objects. */
export class GroupTable {
  /** Rows in the layout that the table was made with. */
  readonly input: Binding;
  /** Rows as `emit` gives them. */
  readonly partial: Binding;
  readonly #address: number;
  readonly #words: Uint32Array;
  readonly #keyBytes: Scratch;
  readonly #keyViews: number;
  readonly #groups: number;
  readonly #reserves: number;
  readonly #output: Column[];
  readonly #arena: Scratch;
  readonly #entries: Cursor;

  static need(layout: AggregateLayout): WorkingNeed {
    return { columns: partialLayout(layout).types.length + 2, scratches: 2 };
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly block: MemoryBlock,
    layout: AggregateLayout,
  ) {
    let stateBytes = 0;
    const take = (bytes: number) => {
      stateBytes += bytes;
      return stateBytes - bytes;
    };
    const stateOffsets = layout.accumulators.map(({ operation }) => take(OPERATIONS[operation].stateBytes));
    const seenOffsets = layout.accumulators.map((accumulator) => take(isCount(accumulator) ? 0 : 1));
    this.input = this.#bind(layout, stateOffsets, seenOffsets);
    this.partial = this.#bind(partialLayout(layout), stateOffsets, seenOffsets);
    this.#address = workspace.reserve(4 * Table.words);
    this.#words = workspace.memory.uint32.subarray(this.#address / 4, this.#address / 4 + Table.words);
    this.#words.set([block.address, block.address + block.sizeBytes, Math.ceil(stateBytes / 8) * 8]);
    this.#keyBytes = workspace.scratch();
    this.#keyViews = workspace.reservePerRow(8);
    this.#groups = workspace.reservePerRow(4);
    this.#reserves = workspace.reservePerRow(4);
    this.#output = this.partial.layout.types.map((type) => allocateColumn(workspace, type));
    this.#arena = workspace.scratch();
    this.#entries = workspace.cursor();
    this.reset();
  }

  #bind(layout: AggregateLayout, stateOffsets: readonly number[], seenOffsets: readonly number[]): Binding {
    const { workspace } = this;
    const { types, keys, accumulators } = layout;
    const inputTypes = accumulators.map(({ column }) => (column === undefined ? t.boolean : types[column]));
    return {
      layout,
      keys: keyTable(
        workspace,
        types,
        keys.map((column) => ({ column, groups: true })),
      ),
      inputs: new FieldTable(workspace, inputTypes),
      descriptors: accumulators.map(({ operation }, index) => {
        const address = workspace.reserve(4 * Descriptor.words);
        workspace.memory.uint32.set([OPERATIONS[operation].code, stateOffsets[index], seenOffsets[index]], address / 4);
        return address;
      }),
      keepingText: [...accumulators.keys()].filter(
        (index) => !isCount(accumulators[index]) && isView(inputTypes[index]),
      ),
    };
  }

  get isEmpty(): boolean {
    return this.#words[Table.groupCount] === 0;
  }

  /** Another `seed` spreads the keys over other partitions. */
  reset(seed = 0): void {
    this.#words[Table.seed] = seed;
    this.workspace.kernels.resetHashTable(this.#address);
  }

  /** Adds rows from `from` on, and returns where it stopped: before the end if the table is full. */
  add(binding: Binding, batch: ColumnBatch, from: number): number {
    const { kernels } = this.workspace;
    const keys = binding.keys.bind(batch.columns, binding.layout.keys);
    const reserves = this.#reserve(binding, batch);
    while (from < batch.length) {
      const to = this.#keyBytes.fill(from, (cursor) =>
        kernels.writeKeys(keys, from, batch.length, cursor, this.#keyViews),
      );
      const stop = kernels.findGroups(this.#address, this.#keyViews, from, to, reserves, this.#groups);
      for (const index of binding.descriptors.keys()) {
        const field = this.#point(binding, index, batch.columns);
        if (!kernels.accumulate(this.#address, binding.descriptors[index], field, this.#groups, from, stop)) {
          throw new ValueError('a sum has more than 38 digits. Use t.double, or a decimal of smaller scale.');
        }
      }
      this.#keyBytes.shrink();
      if (stop < to && this.isEmpty) throw this.#tooSmall();
      if (stop < to) return stop;
      from = stop;
    }
    return from;
  }

  /** Without keys there is one group even if there are no rows. */
  ensureGlobalGroup(): void {
    if (this.isEmpty) this.workspace.kernels.findGroups(this.#address, this.#keyViews, 0, 1, 0, this.#groups);
  }

  #reserve(binding: Binding, batch: ColumnBatch): number {
    if (binding.keepingText.length === 0) return 0;
    this.workspace.memory.words(this.#reserves, batch.length).fill(0);
    for (const index of binding.keepingText) {
      this.workspace.kernels.reserveValues(this.#point(binding, index, batch.columns), batch.length, this.#reserves);
    }
    return this.#reserves;
  }

  /** Points an accumulator at its columns, and returns the address of its field. */
  #point(binding: Binding, index: number, columns: readonly Column[]): number {
    const { column, position } = binding.layout.accumulators[index];
    if (position !== undefined)
      this.workspace.memory.uint32[binding.descriptors[index] / 4 + Descriptor.positions] = columns[position].values;
    return binding.inputs.field(index, column === undefined ? NO_COLUMN : columns[column]);
  }

  #tooSmall(): MemoryBudgetError {
    const suggested = 4 * this.workspace.manager.budgetBytes;
    return new MemoryBudgetError(
      `one group's key and values are larger than the ${formatSize(this.block.sizeBytes)} that its table has. ` +
        `Raise the memory to ${formatBudget(suggested)}, or group by something shorter.`,
      suggested,
    );
  }

  /** The groups as partial rows, all of them or those of one partition. The table stays as it is. */
  *emit(partition?: number): Generator<ColumnBatch> {
    const { kernels, batchRows } = this.workspace;
    const mask = partition === undefined ? 0 : (PARTITION_COUNT - 1) << PARTITION_SHIFT;
    const wanted = (partition ?? 0) << PARTITION_SHIFT;
    const entries = this.#entries.set(this.#words[Table.start], this.#words[Table.position] - this.#words[Table.start]);
    while (this.#entries.remaining > 0) {
      const keys = this.partial.keys.bind(this.#output);
      const count = kernels.readGroups(
        this.#address,
        entries,
        mask,
        wanted,
        keys,
        batchRows,
        this.#arena.rewind(),
        this.#groups,
      );
      if (count === 0) {
        if (this.#entries.remaining > 0) this.#arena.grow();
        continue;
      }
      for (const [index, descriptor] of this.partial.descriptors.entries()) {
        kernels.readAccumulator(descriptor, this.#point(this.partial, index, this.#output), this.#groups, count);
      }
      yield new ColumnBatch(this.#output, count);
      this.#arena.shrink();
    }
  }
}
