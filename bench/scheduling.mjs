// Plans and schedules two vertices with an all-to-all edge between them, each time in a new process.
import { fileURLToPath } from 'node:url';
import { measureProcess, median, printTable } from './measure.mjs';

const SCRIPT = fileURLToPath(new URL('jobs/schedule.mjs', import.meta.url));

export async function runScheduling({ rounds }) {
  const table = [];
  for (const [parallelism, type] of [
    [1, 'blocking'],
    [10_000, 'blocking'],
    [10_000, 'pipelined'],
  ]) {
    const runs = [];
    for (let round = 0; round < rounds; round++)
      runs.push(await measureProcess([process.execPath, SCRIPT, String(parallelism), type]));
    const seconds = median(runs.map((run) => run.seconds));
    table.push([
      `${parallelism} × ${parallelism}, ${type}`,
      seconds,
      Math.round(Math.max(...runs.map((run) => run.peakMb))),
    ]);
  }
  printTable(
    ['job', 'whole process, s', 'peak MB', 'time ratio to the first'],
    table.map(([title, seconds, peakMb]) => [
      title,
      seconds.toFixed(2),
      peakMb,
      `${(seconds / table[0][1]).toFixed(2)}×`,
    ]),
  );
}
