// What the visualizer costs a job that keeps every core busy.
import { runProgram } from '../scripts/runtimes.mjs';
import { median, printTable } from './measure.mjs';

const WAYS = { Node: 'recorded on Node', Chromium: 'drawn in Chromium, in the same tab' };

const mean = (values) => values.reduce((total, value) => total + value) / values.length;

export async function runWatching() {
  const rows = [];
  for (const [runtime, way] of Object.entries(WAYS)) {
    const { result: pairs } = await runProgram(runtime, 'bench/jobs/watched.ts', { isInPage: true });
    const ratios = pairs.map(([alone, watched]) => watched / alone);
    const ratio = mean(ratios);
    const error = Math.sqrt(mean(ratios.map((own) => (own - ratio) ** 2)) / (ratios.length - 1));
    rows.push([
      way,
      ...[0, 1].map((side) => (median(pairs.map((pair) => pair[side])) / 1000).toFixed(2)),
      `${ratio.toFixed(3)}× ± ${(2 * error).toFixed(3)}`,
    ]);
  }
  printTable(['Nexmark q5, 5M events', 'alone, s', 'watched, s', 'mean time ratio, ± two standard errors'], rows);
}
