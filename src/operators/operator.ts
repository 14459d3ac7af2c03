import type { Clock } from '../base/clock.js';
import type { Files } from '../base/files.js';
import type { MaybePromise, Pause, Work } from '../base/work.js';
import type { MailboxProcessor } from '../mailbox/mailbox-processor.js';
import type { ProcessingTimeService } from '../mailbox/processing-time-service.js';
import type { TaskMailbox } from '../mailbox/task-mailbox.js';
import type { MemoryPurpose } from '../memory/lease.js';
import type { MemoryBlock } from '../memory/memory-block.js';
import type { SpillSpace } from '../memory/spill.js';
import type { WorkingNeed, Workspace } from '../memory/workspace.js';
import type { InputGate } from '../network/input-gate.js';
import type { ResultPartition } from '../network/result-partition.js';
import type { Watermark } from '../network/watermark-valve.js';
import type { ColumnBatch } from '../types/columns/column.js';
import type { Counters } from './counters.js';

export type ObjectBatch = readonly unknown[];
export type Batch = ColumnBatch | ObjectBatch;

/**
 * What follows belongs to this split. A stream's order is that of its splits and, within one, the
 * order in which records flow; it is the same at every parallelism.
 */
export class SplitStart {
  constructor(readonly split: number) {}
}

/** The event time of each record of a batch, in milliseconds. It is valid as long as the batch is. */
export type Times = Float64Array;

/** A batch with its times. An operator that gives one record for each that it gets need not say so: its output takes the times of its input. */
export class Timed {
  constructor(
    readonly batch: Batch,
    readonly times: Times | undefined,
  ) {}
}

/** Records for the stream that `tag` names, beside an operator's main output. */
export class SideOutput extends Timed {
  constructor(
    readonly tag: string,
    records: ObjectBatch,
    times?: Times,
  ) {
    super(records, times);
  }
}

export type Element = Batch | Timed | SplitStart | Watermark;
/** Operators are generators, so one input batch can give any amount of output under backpressure. */
export type Output = Iterable<Element | Pause>;

interface Lifecycle {
  open?(): Work;
  /** Read once the operator has finished, and handed to the coordinator. It must survive structured cloning. */
  readonly result?: unknown;
  /** Called after the chain has finished, to let go of input that was not read to its end. */
  drain?(): Work;
  /** Always called last, also after a failure. */
  close?(): MaybePromise<void>;
}

export interface Operator<In extends Batch = Batch> extends Lifecycle {
  process(batch: In, times?: Times): Output;
  /** By default a watermark is passed on. The end of the input stands for the last. */
  onWatermark?(watermark: Watermark): Output;
  /** Called between elements, and while the task waits for input, after some operator of the chain has requested a turn. */
  onTurn?(): Output;
  /** By default the start of a split is passed on. */
  beginSplit?(start: SplitStart): Output;
  /** The input has ended. */
  finish?(): Output;
  /** Hands over what has been buffered, without waiting. */
  flush?(): void;
  /** True once further input would change nothing. */
  readonly isSatisfied?: boolean;
  /** The task has failed. Returns true if it turns out that what it had not sent was not wanted. */
  outlastFailure?(): Work<never, boolean>;
}

/** The head of a chain. */
export interface Input extends Lifecycle {
  read(): Output;
}

/** Words that all subtasks of an operator see. They start as zeros. */
export interface SharedState {
  readonly words: Int32Array;
  /** Wakes the subtasks that wait for a change. */
  notify(): void;
}

export interface OperatorContext {
  readonly subtask: number;
  readonly parallelism: number;
  readonly workspace: Workspace;
  /** The memory that the plan asked for. */
  readonly block: MemoryBlock;
  readonly spill: SpillSpace;
  readonly shared: SharedState;
  readonly counters: Counters;
  readonly clock: Clock;
  readonly files: Files;
  readonly timers: ProcessingTimeService;
  readonly mail: Pick<TaskMailbox, 'put'> & Pick<MailboxProcessor, 'tryYield'>;
  /** How long the task has waited for its consumers so far. */
  backpressuredMs(): number;
  /** Mail can run while the chain is in the middle of an element, so it must not emit. It asks for `onTurn` instead. */
  requestTurn(): void;
  /** Aborts when the task ends, for whatever reason. */
  readonly signal: AbortSignal;
  /** For an operator that feeds an exchange. */
  partition(): ResultPartition;
  /** For an operator that reads exchanges: one for each, in the order in which they were planned. */
  gates(): InputGate[];
  /** Whether `block` stays as it is after the task has ended, for later tasks to read. */
  readonly keepsBlock: boolean;
  /** For the head of a chain behind sorted runs: the `result` of each producer. */
  readonly blockingResults: readonly unknown[];
}

/** A share of the budget for an operator that can use any amount, and spills beyond it. */
export interface ManagedMemory {
  readonly purpose: MemoryPurpose;
  readonly minimumBytes: number;
  readonly maximumBytes?: number;
  readonly weight: number;
}

/** What the planner knows of an operator, and how each subtask makes its instance. */
export interface OperatorPlan<Instance = Operator> {
  readonly name: string;
  readonly detail?: string;
  readonly runsIn: 'wasm' | 'js';
  readonly need?: WorkingNeed;
  /** The most columns that it holds in one batch. */
  readonly width?: number;
  readonly memory?: ManagedMemory;
  sharedWords?(parallelism: number): number;
  /** It holds records back, so each subtask's output is one new split. */
  readonly reorders?: boolean;
  /** It takes this side output of the operator before it, instead of the main one. */
  readonly sideTag?: string;
  create(context: OperatorContext): Instance;
  /** Called by the coordinator with each subtask's `result`, before anything is published. It may throw, or warn. */
  conclude?(results: readonly unknown[], warn: (warning: string) => void): void;
}
