// Runs the suites with tinybench, the same way on every runtime.
import { Bench } from 'tinybench';
import { jobSuites } from './jobs.js';
import { kernelSuites } from './kernels.js';
import type { Suite, SuiteResult } from './suite.js';

/** A browser's clock is coarse on purpose, so a quick call is repeated for about this long. */
const SAMPLE_MS = 2;

function repetitionsFor(run: () => unknown): number {
  for (let count = 1; ; count *= 2) {
    const startMs = performance.now();
    for (let index = 0; index < count; index++) run();
    if (performance.now() - startMs >= SAMPLE_MS) return count;
  }
}

async function checkEqual({ title, contenders }: Suite): Promise<void> {
  const outputs = new Set<string>();
  for (const run of Object.values(contenders)) outputs.add(JSON.stringify(await run()));
  if (outputs.size > 1) throw new Error(`The contenders of "${title}" do not give the same result.`);
}

async function measure(suite: Suite, timeMs: number): Promise<SuiteResult> {
  const { title, items, contenders, prepare, isWholeJob = false } = suite;
  if (isWholeJob) await checkEqual(suite);
  const nanoseconds: Record<string, number> = {};
  for (const [name, run] of Object.entries(contenders)) {
    // The first calls are slow, so they would give too few.
    const repetitions =
      isWholeJob || prepare ? 1 : Math.max(repetitionsFor(run), repetitionsFor(run), repetitionsFor(run));
    const repeated = () => {
      for (let count = 0; count < repetitions; count++) run();
    };
    const bench = new Bench({ time: timeMs, iterations: 3, warmupTime: timeMs / 2, warmupIterations: 1, throws: true });
    const [{ result }] = await bench
      .add(name, isWholeJob ? run : repeated, {
        async: isWholeJob,
        ...(prepare && name === 'Millrace' && { beforeEach: prepare }),
      })
      .run();
    if (!('latency' in result)) throw new Error(`${name} did not complete "${title}".`);
    nanoseconds[name] = Number(((result.latency.p50 * 1e6) / (items * repetitions)).toPrecision(4));
  }
  return { title, nanoseconds };
}

/** `timeMs` is for each contender. */
export async function* measureSuites(timeMs = 300): AsyncGenerator<SuiteResult> {
  for (const suites of [kernelSuites(), jobSuites()]) for (const suite of suites) yield measure(suite, timeMs);
}
