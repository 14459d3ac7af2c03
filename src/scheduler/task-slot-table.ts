import { range, sum } from '../base/arrays.js';
import type { Clock } from '../base/clock.js';
import { MillraceError } from '../base/errors.js';
import { checkWholeNumber } from '../base/options.js';
import { systemClock } from '../base/system-clock.js';
import { type MemoryManager, segmentsFor } from '../memory/memory-manager.js';
import type { ResourceProfile, SlotRequest, SlotState, SlotStatus, TaskSlot } from './task-slot.js';

export interface SlotTableOptions<Task> {
  /** Slots take their memory from here. */
  readonly memory: MemoryManager;
  readonly staticSlots: number;
  readonly defaultProfile: ResourceProfile;
  /** What the slots may have together; by default any number. */
  readonly cores?: number;
  /** A slot was not made active in time. The ticket tells `isValidTimeout` whether that has happened since. */
  readonly onTimeout?: (allocationId: string, ticket: number) => void;
  /** The task's slot is being freed, so it should stop and then be removed. */
  readonly onEvict?: (task: Task, cause: unknown) => void;
  readonly clock?: Clock;
}

interface OwnSlot<Task> extends TaskSlot<Task> {
  state: SlotState;
  readonly tasks: Map<string, Task>;
  timeout: { readonly ticket: number; cancel(): void } | undefined;
}

/** Keeps track of which jobs have which slots, and of the tasks in them. */
export class TaskSlotTable<Task> {
  readonly #options: SlotTableOptions<Task>;
  readonly #clock: Clock;
  readonly #slots = new Map<string, OwnSlot<Task>>();
  readonly #slotsOfTasks = new Map<string, OwnSlot<Task>>();
  #nextDynamicIndex: number;
  #nextTicket = 1;

  constructor(options: SlotTableOptions<Task>) {
    checkWholeNumber('staticSlots', options.staticSlots, 0);
    this.#options = options;
    this.#clock = options.clock ?? systemClock();
    this.#nextDynamicIndex = options.staticSlots;
  }

  #find(allocationId: string): OwnSlot<Task> {
    const slot = this.#slots.get(allocationId);
    if (slot) return slot;
    throw new MillraceError(
      `There is no slot with the allocation ${JSON.stringify(allocationId)}. Allocate it first; it may have been freed.`,
    );
  }

  isFree(index: number): boolean {
    return ![...this.#slots.values()].some((slot) => slot.index === index);
  }

  /** Undefined if the index or the allocation id is another's, or the resources are not there. Asking again gives the same slot. */
  allocate({
    jobId,
    allocationId,
    index,
    profile = this.#options.defaultProfile,
    timeoutMs,
  }: SlotRequest): TaskSlot<Task> | undefined {
    const { staticSlots, memory, cores = Number.POSITIVE_INFINITY } = this.#options;
    if (index !== undefined) checkWholeNumber("A static slot's index", index, 0, staticSlots - 1);
    const existing = this.#slots.get(allocationId);
    if (existing)
      return existing.jobId === jobId &&
        existing.state !== 'releasing' &&
        (existing.isDynamic ? index === undefined : index === existing.index)
        ? existing
        : undefined;
    const usedCores = sum([...this.#slots.values()].map((slot) => slot.profile.cores));
    const hasRoom = (index === undefined || this.isFree(index)) && usedCores + profile.cores <= cores;
    const own = hasRoom ? memory.carve(segmentsFor(profile.memoryBytes)) : undefined;
    if (!own) return undefined;
    const place = { index: index ?? this.#nextDynamicIndex++, isDynamic: index === undefined };
    const slot: OwnSlot<Task> = {
      ...place,
      jobId,
      allocationId,
      profile,
      state: 'allocated',
      memory: own,
      tasks: new Map(),
      timeout: undefined,
    };
    this.#slots.set(allocationId, slot);
    this.#restartTimeout(slot, timeoutMs);
    return slot;
  }

  #restartTimeout(slot: OwnSlot<Task>, timeoutMs: number | undefined): void {
    slot.timeout?.cancel();
    const ticket = this.#nextTicket++;
    const notify = () => this.#options.onTimeout?.(slot.allocationId, ticket);
    slot.timeout = timeoutMs === undefined ? undefined : { ticket, cancel: this.#clock.schedule(timeoutMs, notify) };
  }

  isValidTimeout(allocationId: string, ticket: number): boolean {
    return this.#slots.get(allocationId)?.timeout?.ticket === ticket;
  }

  #move(allocationId: string, state: SlotState, timeoutMs?: number): boolean {
    const slot = this.#find(allocationId);
    if (slot.state === 'releasing') return false;
    slot.state = state;
    this.#restartTimeout(slot, timeoutMs);
    return true;
  }

  /** Lets the slot take tasks, and ends its timeout. False if it is being released. */
  markActive(allocationId: string): boolean {
    return this.#move(allocationId, 'active');
  }

  /** Puts it back to `allocated`, with a new timeout. False if it is being released. */
  markInactive(allocationId: string, timeoutMs?: number): boolean {
    return this.#move(allocationId, 'allocated', timeoutMs);
  }

  /** Returns true if it is free now. If it still has tasks they are evicted, and it is freed with the last of them. */
  free(allocationId: string, cause?: unknown): boolean {
    const slot = this.#find(allocationId);
    if (this.#move(allocationId, 'releasing'))
      for (const task of [...slot.tasks.values()]) this.#options.onEvict?.(task, cause);
    this.#removeIfReleased(slot);
    return !this.#slots.has(allocationId);
  }

  #removeIfReleased(slot: OwnSlot<Task>): void {
    if (slot.state === 'releasing' && slot.tasks.size === 0 && this.#slots.delete(slot.allocationId))
      slot.memory.dissolve();
  }

  addTask(allocationId: string, taskId: string, task: Task): void {
    const slot = this.#find(allocationId);
    if (slot.state !== 'active')
      throw new MillraceError(
        `Slot ${slot.index} is ${slot.state}, and only an active slot takes tasks. Call markActive first.`,
      );
    if (this.#slotsOfTasks.has(taskId))
      throw new MillraceError(`There is a task ${JSON.stringify(taskId)} already. Remove it first.`);
    slot.tasks.set(taskId, task);
    this.#slotsOfTasks.set(taskId, slot);
  }

  removeTask(taskId: string): Task | undefined {
    const slot = this.#slotsOfTasks.get(taskId);
    const task = slot?.tasks.get(taskId);
    this.#slotsOfTasks.delete(taskId);
    slot?.tasks.delete(taskId);
    if (slot) this.#removeIfReleased(slot);
    return task;
  }

  task(taskId: string): Task | undefined {
    return this.#slotsOfTasks.get(taskId)?.tasks.get(taskId);
  }

  slot(allocationId: string): TaskSlot<Task> | undefined {
    return this.#slots.get(allocationId);
  }

  slotsOf(jobId: string): TaskSlot<Task>[] {
    return [...this.#slots.values()].filter((slot) => slot.jobId === jobId);
  }

  tasksOf(jobId: string): Task[] {
    return this.slotsOf(jobId).flatMap((slot) => [...slot.tasks.values()]);
  }

  /** Every static slot, free or not, and then the dynamic ones. */
  report(): SlotStatus[] {
    const { staticSlots, defaultProfile } = this.#options;
    const statuses = range(staticSlots).map(
      (index): SlotStatus => ({ index, state: 'free', profile: defaultProfile, tasks: [] }),
    );
    for (const { index, isDynamic, state, profile, jobId, allocationId, tasks } of this.#slots.values()) {
      statuses[isDynamic ? statuses.length : index] = {
        index,
        state,
        profile,
        jobId,
        allocationId,
        tasks: [...tasks.keys()],
      };
    }
    return statuses;
  }
}
