// What the visualizer costs a job that keeps every core busy.
import { runProgram } from '../scripts/runtimes.mjs';
import { median, printTable } from './measure.mjs';

const WAYS = { Node: 'recorded on Node', Chromium: 'drawn in Chromium, in the same tab' };

export async function runWatching() {
  const rows = [];
  for (const [runtime, way] of Object.entries(WAYS)) {
    const { result: pairs } = await runProgram(runtime, 'bench/jobs/watched.ts', { isInPage: true });
    const ratios = pairs.map(([alone, watched]) => watched / alone);
    rows.push([
      way,
      ...[0, 1].map((side) => (median(pairs.map((pair) => pair[side])) / 1000).toFixed(2)),
      `${median(ratios).toFixed(3)}× (${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)})`,
    ]);
  }
  printTable(['Nexmark q5, 10M events', 'alone, s', 'watched, s', 'time ratio'], rows);
}
