// Nexmark on a session cluster, beside the local engine, and beside the same queries in Java on that cluster.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { LocalCluster } from '../scripts/cluster.mjs';
import { differences } from '../scripts/duckdb.mjs';
import { javaClasspath } from '../scripts/jvm.mjs';
import { expectNone, OURS, ratioOf, THEIRS, timesOf } from './contest.mjs';
import { measureProcess, median, printTable } from './measure.mjs';

const EVENTS = { q1: 100e6, q5: 10e6, q7: 10e6, q11: 10e6 };
const CHECKED_EVENTS = 1e6;
const LONGEST_MS = 90_000;

const command = (query, events, ...rest) => [
  ...[process.execPath, 'dist/cli.js', 'run', 'bench/nexmark/job.ts', `query=${query}`, `events=${events}`],
  ...['--parallelism', '2', '--mode', 'streaming', ...rest],
];

/** The three ways to run a query. On the cluster, the time is what Flink says that the job took. */
async function sidesOn(cluster) {
  const folder = join(cluster.folder, 'checkpoints');
  function checkpoints() {
    rmSync(folder, { recursive: true, force: true });
    return ['--checkpoint-dir', folder, '--checkpoint-interval', '1s'];
  }
  async function timeOf(id) {
    for (; ; await setTimeout(500)) {
      const { state, duration } = await cluster.rest(`/jobs/${id}`);
      if (state === 'FINISHED') return { seconds: duration / 1000 };
      if (state === 'FAILED' || duration > LONGEST_MS)
        throw new Error(
          `The job is ${state} after ${duration} ms: ${JSON.stringify(await cluster.rest(`/jobs/${id}/exceptions`))}`,
        );
    }
  }
  const jar = join(cluster.folder, 'nexmark.jar');
  execFileSync('jar', ['--create', '--file', jar, '-C', javaClasspath().split(delimiter)[0], 'millrace/nexmark']);
  const body = new FormData();
  body.set('jarfile', new Blob([readFileSync(jar)]), 'nexmark.jar');
  const { filename } = await (await fetch(`${cluster.url}/jars/upload`, { method: 'POST', body })).json();
  return {
    onFlink(query, events) {
      const [node, ...args] = command(query, events, ...checkpoints(), '--flink', cluster.url, '--detach', '--quiet');
      return timeOf(execFileSync(node, args, { encoding: 'utf8', stdio: 'pipe' }).trim());
    },
    local: (query, events) => measureProcess(command(query, events, ...checkpoints())),
    async java(query, events) {
      const request = { entryClass: 'millrace.nexmark.OnCluster', programArgsList: [query, String(events), folder] };
      const { jobid, errors } = await cluster.rest(`/jars/${filename.split('/').at(-1)}/run`, request);
      if (errors) throw new Error(errors.join('\n'));
      return timeOf(jobid);
    },
  };
}

/** The `nexmark` benchmark shows that Java's results are those of the local engine. */
async function checkEqual(cluster, query) {
  await measureProcess(command(query, CHECKED_EVENTS, `output=${OURS}`, '--flink', cluster.url));
  await measureProcess(command(query, CHECKED_EVENTS, `output=${THEIRS}`));
  expectNone(query, await differences(OURS, `FROM '${THEIRS}'`));
}

export async function runCluster({ rounds }) {
  const cluster = await LocalCluster.start();
  try {
    const sides = await sidesOn(cluster);
    const table = [];
    for (const [query, events] of Object.entries(EVENTS)) {
      console.error(`Nexmark ${query} on a cluster…`);
      await checkEqual(cluster, query);
      await sides.java(query, events / 5);
      const runs = { onFlink: [], local: [], java: [] };
      for (let round = 0; round < Math.min(rounds, 3); round++)
        for (const [name, run] of Object.entries(sides)) runs[name].push(await run(query, events));
      const perSecond = events / median(runs.onFlink.map(({ seconds }) => seconds));
      table.push([
        ...[query, `${events / 1e6}M`, timesOf(runs.onFlink), `${(perSecond / 1e6).toFixed(1)}M`],
        ...[runs.local, runs.java].flatMap((peer) => [timesOf(peer), `${ratioOf(peer, runs.onFlink).toFixed(2)}×`]),
      ]);
    }
    printTable(['query', 'events', 'on Flink, s', 'a second', 'local, s', 'to local', 'Java, s', 'to Java'], table);
  } finally {
    for (const path of [OURS, THEIRS]) rmSync(path, { force: true });
    await cluster.stop();
  }
}
