import type { JobHandle } from '../runtime/runners.js';
import { recordInto } from './recorder.js';
import type { RecordedRun } from './recording.js';
import { fromRecordedRun, RunLog, toRecordedRun } from './recording.js';
import { show } from './show.js';

export interface MountOptions {
  /** Offers to slow a step, to switch debloating and unaligned checkpoints, and to kill a worker. */
  readonly experiments?: boolean;
}

export interface Recorder {
  /** The run so far. It survives `JSON.stringify`. */
  recording(): RecordedRun;
  /** Stops watching, which it also does when the job ends. */
  stop(): void;
}

export interface Visualizer {
  /** The run so far. It survives `JSON.stringify`. */
  recording(): RecordedRun;
  /** Stops watching, and removes it from the page. The job goes on. */
  unmount(): void;
}

/** Records a job without showing it, also where there is no page. */
export function record(job: JobHandle): Recorder {
  if (!job?.probe) throw new TypeError('record takes the handle that start returns.');
  const log = new RunLog();
  return { stop: recordInto(log, job.probe), recording: () => toRecordedRun(log) };
}

/** Adds the visualizer to an element. It follows a running job, or shows a run that has been recorded. */
export function mount(
  element: Element,
  source: JobHandle | RecordedRun,
  { experiments = false }: MountOptions = {},
): Visualizer {
  if (typeof element?.appendChild !== 'function')
    throw new TypeError('mount takes an element of the page, and then a job handle or a recorded run.');
  const log = new RunLog();
  const probe = (source as Partial<JobHandle> | undefined)?.probe;
  if (!probe) log.add(fromRecordedRun(source));
  const stop = probe && recordInto(log, probe);
  const remove = show(element, log, experiments ? probe : undefined);
  return {
    recording: () => toRecordedRun(log),
    unmount() {
      stop?.();
      remove();
    },
  };
}
