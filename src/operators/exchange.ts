import { Pause, type Work } from '../base/work.js';
import { addNeeds, type Workspace } from '../memory/workspace.js';
import { InputGate } from '../network/input-gate.js';
import type { ColumnBatch } from '../types/columns/column.js';
import { FieldTable } from '../types/columns/field-table.js';
import { FrameReader, FrameWriter } from '../types/columns/frame-codec.js';
import type { Type } from '../types/type.js';
import { type Input, type Operator, type OperatorPlan, SplitStart } from './operator.js';

export type Partitioning =
  /** By the key group of some columns. */
  | { readonly kind: 'hash'; readonly keys: readonly number[] }
  /** To a single consumer, in the stream's order if `isOrdered`. */
  | { readonly kind: 'gather'; readonly isOrdered: boolean };

/** Flink's default number of key groups. */
export function maxParallelismFor(parallelism: number): number {
  return Math.min(32768, Math.max(128, 2 ** Math.ceil(Math.log2(parallelism + (parallelism >> 1)))));
}

/** Lists a batch's rows by the consumer that owns their key. */
class HashPartitioner {
  readonly selection: number;
  readonly #table: FieldTable;
  readonly #groups: number;
  readonly #ends: Int32Array;

  constructor(
    private readonly workspace: Workspace,
    types: readonly Type[],
    private readonly keys: readonly number[],
    consumers: number,
  ) {
    this.#table = new FieldTable(
      workspace,
      keys.map((column) => types[column]),
    );
    this.#groups = workspace.reservePerRow(4);
    this.selection = workspace.reservePerRow(4);
    this.#ends = workspace.memory.words(workspace.reserve(4 * consumers), consumers);
  }

  /** Where each consumer's rows end in `selection`. */
  partition({ columns, length }: ColumnBatch): Int32Array {
    const { kernels } = this.workspace;
    const maxParallelism = maxParallelismFor(this.#ends.length);
    kernels.assignKeyGroups(this.#table.bind(columns, this.keys), length, maxParallelism, this.#groups);
    kernels.selectBySubtask(
      this.#groups,
      length,
      maxParallelism,
      this.#ends.length,
      this.selection,
      this.#ends.byteOffset,
    );
    return this.#ends;
  }
}

export function exchangeWriter(
  types: readonly Type[],
  partitioning: Partitioning,
): OperatorPlan<Operator<ColumnBatch>> {
  return {
    name: 'send',
    runsIn: 'wasm',
    need: addNeeds(FrameWriter.need, { columns: 1 }),
    create(context) {
      const { workspace } = context;
      const partition = context.partition();
      const writer = new FrameWriter(workspace, { types });
      const partitioner =
        partitioning.kind === 'hash' &&
        new HashPartitioner(workspace, types, partitioning.keys, partition.subpartitionCount);

      // Rows are serialized straight into the buffers. Only one that is too long for a buffer is cut.
      function* send(consumer: number, batch: ColumnBatch, from: number, to: number, selection: number): Work {
        while (from < to) {
          from = writer.write(batch, from, to, (yield* partition.open(consumer)).address, selection);
          if (from === to || partition.flush(consumer)) continue;
          for (const frame of writer.stage(batch, from, ++from, selection)) yield* partition.write(consumer, frame);
        }
      }

      return {
        *process(batch) {
          if (!partitioner) return yield* send(0, batch, 0, batch.length, 0);
          const ends = partitioner.partition(batch);
          for (const [consumer, end] of ends.entries())
            yield* send(consumer, batch, ends[consumer - 1] ?? 0, end, partitioner.selection);
        },
        beginSplit: ({ split }) =>
          partitioning.kind === 'gather' && partitioning.isOrdered ? partition.announceSplit(split) : [],
        finish() {
          partition.finish();
          return [];
        },
        flush: () => partition.flushAll(),
        get isSatisfied() {
          return partition.isClosed;
        },
        close: () => partition.close(),
      };
    },
  };
}

export function exchangeReader(types: readonly Type[], partitioning: Partitioning): OperatorPlan<Input> {
  return {
    name: 'receive',
    runsIn: 'wasm',
    need: addNeeds(InputGate.need, FrameReader.need({ types })),
    width: types.length,
    create(context) {
      const gate = context.gate();
      const reader = new FrameReader(context.workspace, { types });
      const isOrdered = partitioning.kind === 'gather' && partitioning.isOrdered;
      return {
        *read() {
          if (!isOrdered) yield new SplitStart(context.subtask);
          for (const item of isOrdered ? gate.readInOrder() : gate.read()) {
            if (typeof item === 'number') yield new SplitStart(item);
            else if (item instanceof Pause) yield item;
            else yield* reader.read(item);
          }
        },
        drain: () => gate.drain(),
        close: () => gate.close(),
      };
    },
  };
}
