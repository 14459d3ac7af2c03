// Whole processes that take turns at the same work.
import { rmSync } from 'node:fs';
import { differences } from '../scripts/duckdb.mjs';
import { measureProcess, median } from './measure.mjs';

export const OURS = 'data/millrace-output.csv';
export const THEIRS = 'data/peer-output.csv';

export function millrace(job, params, ...flags) {
  const assignments = Object.entries({ output: OURS, ...params }).map(([name, value]) => `${name}=${value}`);
  return [process.execPath, 'dist/cli.js', 'run', `bench/jobs/${job}.ts`, ...assignments, ...flags];
}

export function nodePeer(script, ...args) {
  return [process.execPath, '--max-old-space-size=6144', `bench/peers/${script}.mjs`, ...args];
}

export function duckDb(sql) {
  return { name: 'DuckDB', command: nodePeer('duckdb', `COPY (${sql}) TO '${THEIRS}'`) };
}

export function expectNone(title, found) {
  if (found.length > 0) throw new Error(`${title}: the outputs differ: ${found.join('; ')}`);
}

/**
 * Returns the runs of our `command`, and those of each peer. A side is a command, or a function that resolves to a run.
 * A peer that `isSlow` runs only once. Each peer's first output is compared with ours.
 */
export async function contest({ title, command, peers, isOrdered = false }, rounds) {
  console.error(`${title}…`);
  const run = (side, output) => {
    // Neither side pays for deleting an earlier output.
    rmSync(output, { force: true });
    return typeof side === 'function' ? side() : measureProcess(side, { LC_ALL: 'C' });
  };
  const [ours, theirs] = [[], peers.map(() => [])];
  for (let round = 0; round < rounds; round++) {
    ours.push(await run(command, OURS));
    for (const [index, peer] of peers.entries()) {
      if (peer.isSlow && round > 0) continue;
      theirs[index].push(await run(peer.command, THEIRS));
      if (round > 0) continue;
      expectNone(
        `${title}, ${peer.name}`,
        await (peer.check?.() ?? differences(OURS, `FROM '${THEIRS}'`, { isOrdered })),
      );
    }
  }
  for (const output of [OURS, THEIRS]) rmSync(output, { force: true });
  return [ours, ...theirs];
}

const medianSeconds = (runs) => median(runs.map((run) => run.seconds));

export function ratioOf(ours, theirs) {
  return medianSeconds(ours) / medianSeconds(theirs);
}

export function timesOf(runs) {
  const seconds = runs.map((run) => run.seconds);
  const spread = runs.length > 1 ? ` (${Math.min(...seconds).toFixed(2)} to ${Math.max(...seconds).toFixed(2)})` : '';
  return `${medianSeconds(runs).toFixed(2)}${spread}`;
}

export function peakOf(runs) {
  return Math.round(Math.max(...runs.map((run) => run.peakMb))) || 'n/a';
}
