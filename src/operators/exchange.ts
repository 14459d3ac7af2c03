import { BREATHER, interleave, Pause, type Work, waitUntil } from '../base/work.js';
import { addNeeds, type WorkingNeed, type Workspace } from '../memory/workspace.js';
import { InputGate } from '../network/input-gate.js';
import { PipelinedPartition } from '../network/pipelined-partition.js';
import { ColumnBatch } from '../types/columns/column.js';
import { FrameReader, FrameWriter } from '../types/columns/frame-codec.js';
import type { Type } from '../types/type.js';
import { type Input, type Operator, type OperatorPlan, SplitStart } from './operator.js';
import { keepsOrder, type Partitioning, partitionerFor } from './partitioners.js';

export function exchangeWriter(
  types: readonly Type[],
  partitioning: Partitioning,
): OperatorPlan<Operator<ColumnBatch>> {
  return {
    name: 'send',
    runsIn: 'wasm',
    // The second scratch is for a file, if the exchange turns out to use the disk.
    need: addNeeds(FrameWriter.need, { columns: 1, scratches: 1 }),
    create(context) {
      const { workspace } = context;
      const partition = context.partition();
      const writer = new FrameWriter(workspace, { types });
      const sharesOf = partitionerFor(workspace, partitioning, partition.subpartitionCount, context.subtask);
      return {
        *process(batch) {
          for (const { subpartition, from, to, selection } of sharesOf(batch)) {
            for (const { address, length } of writer.stage(batch, from, to, selection))
              yield* partition.write(subpartition, workspace.memory.range(address, length));
          }
        },
        beginSplit: ({ split }) =>
          keepsOrder(partitioning) ? partition.writeEvent({ kind: 'split', value: split }) : [],
        finish: () => partition.finish(),
        flush: () => partition.flush(),
        get isSatisfied() {
          return partition.isClosed;
        },
        *outlastFailure() {
          if (
            !(partition instanceof PipelinedPartition) ||
            !keepsOrder(partitioning) ||
            !('feedsLimit' in partitioning && partitioning.feedsLimit)
          )
            return false;
          yield* partition.writeEvent({ kind: 'failure', value: 0 });
          yield* waitUntil('idle', () => partition.isClosed || partition.channels[0].isFailureReached);
          return partition.isClosed;
        },
        close: () => partition.close(),
      };
    },
  };
}

export function gateNeed(types: readonly Type[]): WorkingNeed {
  return addNeeds(InputGate.need, FrameReader.need({ types }));
}

/** A gate's records, and the starts of its splits if it is ordered, numbered from `firstSplit` on. */
export function* readGate(
  workspace: Workspace,
  gate: InputGate,
  types: readonly Type[],
  firstSplit = 0,
): Work<ColumnBatch | SplitStart> {
  const reader = new FrameReader(workspace, { types });
  for (const item of gate.read()) {
    if (item instanceof Pause) yield item;
    else if ('kind' in item) yield new SplitStart(firstSplit + item.value);
    else yield* reader.read(item);
  }
}

/**
 * The head of a chain that reads one exchange or, for a union, several. With `firstSplits` they keep
 * their order and are read one after another; without, whichever has records is read.
 */
export function exchangeReader(
  types: readonly Type[],
  inputCount: number,
  firstSplits: readonly number[] | undefined,
): OperatorPlan<Input> {
  return {
    name: 'receive',
    runsIn: 'wasm',
    need: addNeeds(...Array(inputCount).fill(gateNeed(types))),
    width: types.length,
    create(context) {
      const gates = context.gates();
      return {
        *read() {
          const inputs = gates.map((gate, index) => readGate(context.workspace, gate, types, firstSplits?.[index]));
          if (!firstSplits) yield new SplitStart(context.subtask);
          for (const input of firstSplits || inputs.length === 1 ? inputs : [interleave(inputs)]) yield* input;
        },
        drain: () => interleave(gates.map((gate) => gate.drain())),
      };
    },
  };
}

/** Reads a gate to its end, for an operator that needs all of one input before it takes any of the other. */
export function* consumeGate(
  workspace: Workspace,
  gate: InputGate,
  types: readonly Type[],
  add: (batch: ColumnBatch) => Iterable<Pause>,
): Work {
  for (const item of readGate(workspace, gate, types)) {
    if (item instanceof ColumnBatch) yield* add(item);
    yield item instanceof Pause ? item : BREATHER;
  }
}
