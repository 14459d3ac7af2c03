// How long checkpoints take under backpressure, and what they cost a job.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from 'millrace';
import { measureProcess, median, printTable } from './measure.mjs';

/** Long enough for every buffer to fill. */
const FILL_MS = 2000;

const COSTS = {
  'Nexmark q5, 5M events': ['bench/nexmark/job.ts', 'query=q5', 'events=5000000'],
  'Nexmark q11, 5M events': ['bench/nexmark/job.ts', 'query=q11', 'events=5000000'],
  'state of 2M live keys': ['bench/jobs/live-keys.ts', 'keys=2000000', 'output=/dev/null'],
};

async function inFolder(action) {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  try {
    return await action(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A new job each time, so that every checkpoint meets full buffers. */
function checkpointUnderBackpressure(unaligned) {
  return inFolder(async (dir) => {
    const job = start('bench/jobs/backpressure.ts', { checkpoint: { dir, interval: '1h', unaligned } });
    job.result.catch(() => {});
    await sleep(FILL_MS);
    await job.checkpoint();
    const [stats] = job.metrics().checkpoints.history;
    await job.cancel();
    return stats;
  });
}

function runProcess(args, hasCheckpoints) {
  return inFolder(async (folder) => {
    const report = join(folder, 'report.json');
    const flags = hasCheckpoints
      ? ['--checkpoint-dir', join(folder, 'checkpoints'), '--checkpoint-interval', '1s']
      : ['--mode', 'streaming'];
    const { seconds } = await measureProcess([
      process.execPath,
      'dist/cli.js',
      'run',
      ...args,
      ...flags,
      '--report',
      report,
    ]);
    return { seconds, history: JSON.parse(readFileSync(report, 'utf8')).checkpoints?.history ?? [] };
  });
}

async function inTurns(rounds, measure) {
  const sides = [[], []];
  for (let round = 0; round < rounds; round++)
    for (const [side, results] of sides.entries()) results.push(await measure(side === 1));
  return sides;
}

export async function runCheckpoints({ rounds }) {
  const kinds = await inTurns(rounds, checkpointUnderBackpressure);
  const durations = kinds.map((results) => results.map(({ durationMs }) => durationMs));
  printTable(
    ['checkpoint under backpressure', 'ms', 'size, kB', 'time ratio'],
    ['aligned', 'unaligned'].map((kind, side) => [
      kind,
      `${median(durations[side])} (${Math.min(...durations[side])} to ${Math.max(...durations[side])})`,
      Math.round(median(kinds[side].map(({ sizeBytes }) => sizeBytes)) / 1000),
      `${(median(durations[side]) / median(durations[0])).toFixed(3)}×`,
    ]),
  );

  const rows = [];
  for (const [name, args] of Object.entries(COSTS)) {
    const sides = await inTurns(rounds, (hasCheckpoints) => runProcess(args, hasCheckpoints));
    const [without, within] = sides.map((results) => median(results.map(({ seconds }) => seconds)));
    const history = sides[1].flatMap((result) => result.history);
    rows.push([
      name,
      without.toFixed(2),
      within.toFixed(2),
      `${(within / without).toFixed(2)}×`,
      (Math.max(...history.map(({ sizeBytes }) => sizeBytes)) / 1e6).toFixed(1),
      Math.max(...history.flatMap(({ subtasks }) => subtasks.map(({ pauseMs }) => pauseMs))),
    ]);
  }
  printTable(['job', 'no checkpoints, s', 'every second, s', 'time ratio', 'largest, MB', 'longest pause, ms'], rows);
}
