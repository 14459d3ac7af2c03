import type { Deferred } from '../base/deferred.js';
import { deferred } from '../base/deferred.js';
import type { Manifest } from './manifest.js';

/** Resolves to the checkpoint once it is committed, or to undefined if the job ends first. */
export type Waiter = Deferred<Manifest | undefined>;

/** Checkpoints and savepoints that have been asked for and not begun. They outlast failures of the job. */
export class CheckpointRequests {
  readonly checkpoints: Waiter[] = [];
  readonly savepoints: Waiter[] = [];
  onRequest = () => {};
  #isClosed = false;

  add(queue: 'checkpoints' | 'savepoints'): Waiter['promise'] {
    const waiter: Waiter = deferred();
    this[queue].push(waiter);
    if (this.#isClosed) this.close();
    else this.onRequest();
    return waiter.promise;
  }

  close(): void {
    this.#isClosed = true;
    this.onRequest = () => {};
    for (const { resolve } of [...this.checkpoints.splice(0), ...this.savepoints.splice(0)]) resolve(undefined);
  }
}
