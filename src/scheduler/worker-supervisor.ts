import { type Clock, settlesWithin } from '../base/clock.js';
import { MillraceError } from '../base/errors.js';
import { checkWholeNumber } from '../base/options.js';
import { systemClock } from '../base/system-clock.js';

/** A worker that has been launched. */
export interface SupervisedWorker {
  /** Resolves when it can take work. A rejection is final: it would fail to load again. */
  readonly ready: Promise<unknown>;
  /** Resolves, with the cause, if it ends without having been asked to. */
  readonly lost: Promise<unknown>;
  /** Asks it to end, and resolves when it has done its part. */
  stop(): Promise<unknown>;
  /** Ends it wherever it is. Always called last. */
  terminate(): Promise<unknown>;
}

export interface WorkerGroup<Worker extends SupervisedWorker> {
  readonly name: string;
  readonly desired: number;
  /** Groups with a higher one are launched first; 0 by default. */
  readonly priority?: number;
  /** `index` is the lowest that no other worker of the group has, so a replacement takes the place of the one it replaces. */
  launch(index: number): Worker;
  onActive?(worker: Worker, index: number): void;
  /** An active worker has ended by itself. Another is launched while the retries last. */
  onLost?(cause: unknown, index: number): void;
}

export interface SupervisorOptions {
  /** A worker cannot be had. The supervisor launches no more for that group. */
  readonly onFailure: (cause: unknown, group: string) => void;
  /** 30 seconds by default. */
  readonly startTimeoutMs?: number;
  /** How long a worker has to stop before it is terminated; 1 second by default. */
  readonly stopTimeoutMs?: number;
  /** How often one place is filled again after a timeout or a loss; 2 by default. */
  readonly retries?: number;
  /** How many may be starting at once, over all groups; by default any number. */
  readonly maxAllocating?: number;
  readonly clock?: Clock;
}

/** `pending` waits for its turn to be launched, and `allocating` has been but is not ready yet. */
export type WorkerState = 'pending' | 'allocating' | 'active' | 'stopping';

export interface GroupStatus extends Readonly<Record<WorkerState, number>> {
  readonly name: string;
  readonly desired: number;
  readonly retries: number;
}

interface Place {
  readonly index: number;
  state: WorkerState;
  worker?: SupervisedWorker | undefined;
  retries: number;
  cancelTimeout(): void;
}

interface Group {
  readonly definition: WorkerGroup<SupervisedWorker>;
  readonly places: Set<Place>;
  desired: number;
  retries: number;
}

/** Keeps groups of workers at their desired size. */
export class WorkerSupervisor {
  readonly #options: SupervisorOptions;
  readonly #clock: Clock;
  readonly #groups = new Map<string, Group>();
  readonly #endings = new Set<Promise<unknown>>();
  #isShutDown = false;

  constructor(options: SupervisorOptions) {
    this.#options = options;
    this.#clock = options.clock ?? systemClock();
  }

  /** Several at once are launched by priority. */
  add<Worker extends SupervisedWorker>(...groups: readonly WorkerGroup<Worker>[]): void {
    for (const definition of groups) {
      if (this.#groups.has(definition.name))
        throw new MillraceError(`There is a group ${JSON.stringify(definition.name)} already. Resize it instead.`);
      this.#groups.set(definition.name, { definition, places: new Set(), desired: 0, retries: 0 });
      this.#setDesired(definition.name, definition.desired);
    }
    this.#launchPending();
  }

  /** To shrink, it drops the workers with the highest indexes. */
  resize(name: string, desired: number): void {
    this.#setDesired(name, desired);
    this.#launchPending();
  }

  #setDesired(name: string, desired: number): void {
    const group = this.#groups.get(name);
    if (!group) throw new MillraceError(`There is no group ${JSON.stringify(name)}. Add it first.`);
    if (this.#isShutDown && desired > 0) throw new MillraceError('This WorkerSupervisor has been shut down.');
    checkWholeNumber("A group's desired size", desired, 0);
    group.desired = desired;
    const live = [...group.places].filter(({ state }) => state !== 'stopping');
    for (const place of live) if (place.index >= desired) this.#retire(group, place);
    const taken = new Set(live.map(({ index }) => index));
    for (let index = 0; index < desired; index++)
      if (!taken.has(index)) group.places.add({ index, state: 'pending', retries: 0, cancelTimeout() {} });
  }

  #launchPending(): void {
    const groups = [...this.#groups.values()].sort(
      (left, right) => (right.definition.priority ?? 0) - (left.definition.priority ?? 0),
    );
    const inState = (state: WorkerState) =>
      groups.flatMap((group) =>
        [...group.places].filter((place) => place.state === state).map((place) => ({ group, place })),
      );
    const room = (this.#options.maxAllocating ?? Number.POSITIVE_INFINITY) - inState('allocating').length;
    for (const { group, place } of inState('pending').slice(0, Math.max(0, room)))
      if (group.places.has(place) && place.state === 'pending') this.#launch(group, place);
  }

  #launch(group: Group, place: Place): void {
    const { startTimeoutMs = 30_000 } = this.#options;
    const { definition } = group;
    place.state = 'allocating';
    try {
      place.worker = definition.launch(place.index);
    } catch (cause) {
      this.#giveUp(group, place, cause);
      return;
    }
    const { worker } = place;
    const whileCurrent = (action: (cause: unknown) => void) => (cause?: unknown) =>
      place.worker === worker && place.state !== 'stopping' && action(cause);
    const late = () =>
      new MillraceError(
        `A worker of ${definition.name} was not ready within ${startTimeoutMs / 1000} seconds, ${place.retries + 1} times.`,
      );
    place.cancelTimeout = this.#clock.schedule(
      startTimeoutMs,
      whileCurrent(() => this.#retry(group, place, late())),
    );
    const activate = () => {
      place.cancelTimeout();
      place.state = 'active';
      definition.onActive?.(worker, place.index);
      this.#launchPending();
    };
    worker.ready.then(
      whileCurrent(activate),
      whileCurrent((cause) => this.#giveUp(group, place, cause)),
    );
    worker.lost.then(
      whileCurrent((cause) => {
        if (place.state === 'allocating') return this.#giveUp(group, place, cause);
        definition.onLost?.(cause, place.index);
        if (place.state === 'active') this.#retry(group, place, cause);
      }),
    );
  }

  #retry(group: Group, place: Place, cause: unknown): void {
    if (place.retries === (this.#options.retries ?? 2)) {
      this.#giveUp(group, place, cause);
      return;
    }
    place.cancelTimeout();
    this.#track(place.worker?.terminate());
    Object.assign(place, { worker: undefined, state: 'pending', retries: place.retries + 1 });
    group.retries++;
    this.#launchPending();
  }

  #giveUp(group: Group, place: Place, cause: unknown): void {
    place.state = 'allocating';
    for (const other of group.places) if (other === place || other.state === 'pending') this.#retire(group, other);
    this.#options.onFailure(cause, group.definition.name);
    this.#launchPending();
  }

  /** Only an active worker has anything to finish. */
  #retire(group: Group, place: Place): void {
    const { worker, state } = place;
    place.cancelTimeout();
    place.state = 'stopping';
    if (!worker) {
      group.places.delete(place);
      return;
    }
    const end = async () => {
      if (state === 'active')
        await settlesWithin(
          this.#clock,
          this.#options.stopTimeoutMs ?? 1000,
          Promise.race([worker.stop(), worker.lost]),
        );
      await worker.terminate();
    };
    this.#track(end().finally(() => group.places.delete(place)));
  }

  #track(ending: Promise<unknown> | undefined): void {
    const settled: Promise<unknown> = Promise.allSettled([ending]).then(() => this.#endings.delete(settled));
    this.#endings.add(settled);
  }

  status(): GroupStatus[] {
    return [...this.#groups].map(([name, { desired, retries, places }]) => {
      const counts = { pending: 0, allocating: 0, active: 0, stopping: 0 };
      for (const { state } of places) counts[state]++;
      return { name, desired, retries, ...counts };
    });
  }

  /** Stops every worker, and resolves when all have ended. */
  async shutdown(): Promise<void> {
    this.#isShutDown = true;
    for (const name of this.#groups.keys()) this.#setDesired(name, 0);
    await Promise.all(this.#endings);
  }
}
