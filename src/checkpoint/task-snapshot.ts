import type { CheckpointKind, StoredInFlight, StoredSubtask } from './manifest.js';
import type { StoredValue } from './stored-value.js';

export interface SubtaskCheckpointStats {
  readonly chain: number;
  readonly subtask: number;
  /** From the start of the checkpoint until its first barrier reached the subtask. */
  readonly startDelayMs: number;
  /** From the first barrier to the last. */
  readonly alignmentMs: number;
  /** How long it handled no records. */
  readonly pauseMs: number;
  /** From the start of the checkpoint until its files were durable. */
  readonly durationMs: number;
  /** Of all files that it needs, and of those that it wrote. */
  readonly sizeBytes: number;
  readonly writtenBytes: number;
  readonly inFlightBytes: number;
}

/** What a task tells the coordinator when its part of a checkpoint is durable, and once more when it has finished. */
export interface TaskSnapshot {
  /** By operator id. */
  readonly operators: ReadonlyMap<number, StoredSubtask>;
  /** By operator id: what sinks have prepared since the task's last snapshot. */
  readonly prepared: ReadonlyMap<number, StoredValue>;
  /** By exchange id. */
  readonly inFlight: ReadonlyMap<number, Pick<StoredInFlight, 'file' | 'firstTag' | 'bytes'>>;
  /** For each of its chain's operators, to go back to after a failure. */
  readonly counters: readonly (readonly number[])[];
  /** Undefined once it has finished. */
  readonly stats: SubtaskCheckpointStats | undefined;
}

export interface CheckpointStats {
  readonly id: number;
  readonly kind: Exclude<CheckpointKind, 'done'>;
  readonly status: 'started' | 'completed' | 'abandoned';
  /** Why it was given up. */
  readonly reason?: string;
  /** Until it was durable and committed. */
  readonly durationMs: number;
  readonly sizeBytes: number;
  /** Those that took it. Subtasks that had finished need not. */
  readonly subtasks: readonly SubtaskCheckpointStats[];
}
