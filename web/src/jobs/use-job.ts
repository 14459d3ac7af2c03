import { CancelledError, type JobHandle, type JobReport, type RunOptions } from 'millrace';
import { useState } from 'preact/hooks';
import { type Problem, startCode, toProblem } from './start-code.js';

export interface JobState {
  readonly handle?: JobHandle | undefined;
  readonly isRunning: boolean;
  readonly report?: JobReport;
  readonly problem?: Problem;
}

/** One job at a time. `prepare` gives its options, and may take its time. */
export function useJob() {
  const [state, setState] = useState<JobState>({ isRunning: false });
  async function run(code: string, prepare: () => Promise<RunOptions>): Promise<JobReport | undefined> {
    setState({ isRunning: true });
    let handle: JobHandle | undefined;
    try {
      handle = await startCode(code, await prepare());
      setState({ handle, isRunning: true });
      const report = await handle.result;
      setState({ handle, isRunning: false, report });
      return report;
    } catch (error) {
      setState({ handle, isRunning: false, ...(!(error instanceof CancelledError) && { problem: toProblem(error) }) });
      return undefined;
    }
  }
  return { ...state, run, forget: () => setState({ isRunning: false }) };
}
