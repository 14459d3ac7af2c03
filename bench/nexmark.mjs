// Nexmark beside real Flink, both with a checkpoint every second.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { differences } from '../scripts/duckdb.mjs';
import { javaClasspath } from '../scripts/jvm.mjs';
import { expectNone, OURS, peakOf, ratioOf, THEIRS, timesOf } from './contest.mjs';
import { measureProcess, peakResidentMb, printTable } from './measure.mjs';

/** Enough that a run takes seconds, so that neither side is judged by how it starts a job. */
const EVENTS = { q0: 400e6, q1: 400e6, q2: 400e6, q3: 200e6, q5: 50e6, q7: 50e6, q8: 100e6, q11: 50e6 };
const CHECKED_EVENTS = 1e6;
const CHECKPOINTS = 'data/nexmark-checkpoints';

function startFlink() {
  const options = [
    '-XX:+UseParallelGC',
    '-Xms2g',
    '-Xmx2g',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=off',
    '-cp',
    javaClasspath(),
  ];
  const child = spawn('java', [...options, 'millrace.nexmark.Nexmark', `${CHECKPOINTS}/flink`], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  const exited = once(child, 'exit');
  return {
    async run(...words) {
      child.stdin.write(`${words.join(' ')}\n`);
      const { value, done } = await answers.next();
      if (done) throw new Error(`Flink failed on ${words.join(' ')}.`);
      return { seconds: Number(value) / 1000, peakMb: peakResidentMb(child.pid) };
    },
    stop() {
      child.stdin.end();
      return exited;
    },
  };
}

function runOurs(query, events, ...rest) {
  rmSync(`${CHECKPOINTS}/millrace`, { recursive: true, force: true });
  return measureProcess([
    process.execPath,
    'dist/cli.js',
    'run',
    'bench/nexmark/job.ts',
    `query=${query}`,
    `events=${events}`,
    ...rest,
  ]);
}

/** The timed runs discard their results, on both sides. */
async function checkEqual(flink, query) {
  await runOurs(query, CHECKED_EVENTS, `output=${OURS}`, '--mode', 'streaming');
  await flink.run(query, CHECKED_EVENTS, THEIRS);
  const [header] = readFileSync(OURS, 'utf8').split('\n', 1);
  writeFileSync(THEIRS, `${header}\n${readFileSync(THEIRS, 'utf8')}`);
  expectNone(query, await differences(OURS, `FROM '${THEIRS}'`));
}

export async function runNexmark({ rounds }) {
  const [table, speedUps] = [[], []];
  for (const [query, events] of Object.entries(EVENTS)) {
    console.error(`Nexmark ${query}…`);
    // A JVM that has run other queries has seen more types, and is slower for it.
    const flink = startFlink();
    const [ours, theirs] = [[], []];
    try {
      await flink.run(query, events / 2);
      for (let round = 0; round < Math.min(rounds, 3); round++) {
        ours.push(
          await runOurs(query, events, '--checkpoint-dir', `${CHECKPOINTS}/millrace`, '--checkpoint-interval', '1s'),
        );
        theirs.push(await flink.run(query, events));
      }
      await checkEqual(flink, query);
    } finally {
      await flink.stop();
    }
    speedUps.push(ratioOf(theirs, ours));
    table.push([
      query,
      `${events / 1e6}M`,
      timesOf(ours),
      peakOf(ours),
      timesOf(theirs),
      peakOf(theirs),
      `${speedUps.at(-1).toFixed(2)}×`,
    ]);
  }
  for (const path of [OURS, THEIRS, CHECKPOINTS]) rmSync(path, { recursive: true, force: true });
  const mean = speedUps.reduce((product, ratio) => product * ratio) ** (1 / speedUps.length);
  table.push(['geometric mean', '', '', '', '', '', `${mean.toFixed(2)}×`]);
  printTable(
    ['query', 'events', 'Millrace, s', 'peak MB', 'Flink, s', 'peak MB', "events a second, to Flink's"],
    table,
  );
}
