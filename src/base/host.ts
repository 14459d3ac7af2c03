import type { Clock } from './clock.js';
import type { Files } from './files.js';
import type { Threads } from './threads.js';

/** A job module in a form that every thread can import. */
export interface LoadableModule {
  readonly url: string;
  dispose(): Promise<void>;
}

/** Everything that the engine needs from the place where it runs. */
export interface Host {
  readonly clock: Clock;
  readonly files: Files;
  readonly threads: Threads;
  prepareModule(location: string | URL): Promise<LoadableModule>;
}
