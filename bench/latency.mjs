// How soon a small job is done, how soon a record arrives, and what waiting costs.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from 'millrace';
import { query } from '../scripts/duckdb.mjs';
import { writeSales } from '../scripts/sales-data.mjs';
import { millrace, OURS } from './contest.mjs';
import { measureProcess, median, printTable } from './measure.mjs';

const PER_SECOND = 10_000;
const IDLE_MS = 5000;

async function sample(count, measure) {
  const values = [];
  while (values.length < count) values.push(await measure());
  const digits = median(values) < 10 ? 1 : 0;
  return `${median(values).toFixed(digits)} (${Math.min(...values).toFixed(digits)} to ${Math.max(...values).toFixed(digits)})`;
}

async function recordLatency() {
  await measureProcess(millrace('latency', { perSecond: PER_SECOND, seconds: 8 }, '--mode', 'streaming'));
  // The first two seconds are the compiler's.
  const [[ms]] = await query(`SELECT quantile_cont(ms, 0.99) FROM '${OURS}' WHERE index >= ${2 * PER_SECOND}`);
  return ms;
}

/** The job's second record is due long after this. */
async function idleShare() {
  const job = start('bench/jobs/latency.ts', {
    params: { perSecond: '0.001', seconds: '2000', output: OURS },
    mode: 'streaming',
  });
  await sleep(2000);
  const before = process.cpuUsage();
  await sleep(IDLE_MS);
  const { user, system } = process.cpuUsage(before);
  await job.cancel();
  await job.result.catch(() => {});
  return (100 * (user + system)) / 1000 / IDLE_MS;
}

export async function runLatency({ rounds }) {
  const input = 'data/sales-3.csv';
  writeSales(input, 3, { users: 3 });
  const wholeMs = (command) => async () => 1000 * (await measureProcess(command)).seconds;
  const few = Math.min(rounds, 3);
  const table = [
    [
      'three rows through `collect`, after the import, ms',
      await sample(3 * rounds, () => Number(execFileSync(process.execPath, ['bench/jobs/three-rows.mjs']))),
    ],
    [
      'three rows through the command line, ms',
      await sample(3 * rounds, wholeMs(millrace('sales', { query: 'city', input }))),
    ],
    ['Node alone, ms', await sample(3 * rounds, wholeMs([process.execPath, '--eval', '']))],
    ['through one exchange at 10,000 a second, p99, ms', await sample(few, recordLatency)],
    ['an idle job, % of a core', await sample(few, idleShare)],
  ];
  rmSync(OURS, { force: true });
  printTable(['', 'median (range)'], table);
}
