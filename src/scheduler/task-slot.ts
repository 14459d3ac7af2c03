import type { MemoryManager } from '../memory/memory-manager.js';

export interface ResourceProfile {
  /** Shares of a thread; they are counted, not enforced. */
  readonly cores: number;
  /** What the slot's own MemoryManager gets, rounded up to whole segments. */
  readonly memoryBytes: number;
}

/** `allocated` times out unless it becomes `active`; `releasing` is freed when its last task is removed. */
export type SlotState = 'allocated' | 'active' | 'releasing';

/** A share of a machine that one job has been given. */
export interface TaskSlot<Task> {
  /** Below the table's number of static slots for one of those; from there on for a dynamic one. */
  readonly index: number;
  readonly isDynamic: boolean;
  readonly jobId: string;
  readonly allocationId: string;
  readonly profile: ResourceProfile;
  readonly state: SlotState;
  readonly memory: MemoryManager;
  /** By the ids that they were added with. */
  readonly tasks: ReadonlyMap<string, Task>;
}

export interface SlotStatus {
  readonly index: number;
  readonly state: SlotState | 'free';
  readonly profile: ResourceProfile;
  readonly jobId?: string;
  readonly allocationId?: string;
  readonly tasks: readonly string[];
}

export interface SlotRequest {
  readonly jobId: string;
  readonly allocationId: string;
  /** Which static slot; without one, the slot is dynamic. */
  readonly index?: number;
  /** By default the table's. */
  readonly profile?: ResourceProfile;
  /** How long it may stay `allocated`; by default for ever. */
  readonly timeoutMs?: number;
}
