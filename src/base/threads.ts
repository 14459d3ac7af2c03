/** One end of a message channel between two threads. */
export interface Port {
  post(message: unknown): void;
  listen(listener: (message: unknown) => void): void;
}

export interface WorkerThread extends Port {
  /** Called if the thread fails to start or ends by itself. */
  onFailure(listener: (error: Error) => void): void;
  /** Ends the thread wherever it is. `isIdle` says that it may first finish its console output. */
  terminate(isIdle: boolean): Promise<void>;
}

/** Makes a `Worker`, of the web or of `node:worker_threads`, whose script is the job's module. */
export type WorkerFactory = () => unknown;

/** The port for threads. */
export interface Threads {
  readonly cores: number;
  /** Without shared memory, a job runs in the calling thread. */
  readonly canShareMemory: boolean;
  spawn(script: string | WorkerFactory): WorkerThread;
  /** Resolves when the word is notified, or at once if it no longer holds `expected`. It may resolve early. */
  waitForChange(words: Int32Array, index: number, expected: number): Promise<void>;
}
