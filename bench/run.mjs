// npm run bench [-- name…] [--rounds N] [--quick]
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { runInChromium } from './browser.mjs';
import { runCheckpoints } from './checkpoints.mjs';
import { runCluster } from './cluster.mjs';
import { runKernels } from './kernels.mjs';
import { runLatency } from './latency.mjs';
import { runNexmark } from './nexmark.mjs';
import { runParquet } from './parquet.mjs';
import { runRecords } from './records.mjs';
import { runScheduling } from './scheduling.mjs';
import { runShapes } from './shapes.mjs';
import { runSize } from './size.mjs';
import { runWatching } from './watching.mjs';
import { runScaling, runWholeJobs, WORKLOADS } from './whole-jobs.mjs';

const SUITES = {
  shapes: runShapes,
  scaling: runScaling,
  parquet: runParquet,
  chromium: runInChromium,
  nexmark: runNexmark,
  cluster: runCluster,
  latency: runLatency,
  records: runRecords,
  kernels: runKernels,
  scheduling: runScheduling,
  checkpoints: runCheckpoints,
  watching: runWatching,
  size: runSize,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' }, quick: { type: 'boolean', default: false } },
});
const known = [...Object.keys(WORKLOADS), ...Object.keys(SUITES)];
const chosen = positionals.length > 0 ? positionals : known;
if (chosen.some((name) => !known.includes(name))) {
  console.error(`The benchmarks are: ${known.join(', ')}.`);
  process.exit(2);
}

const settings = { rounds: Number(values.rounds), isQuick: values.quick };
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}`);
const workloads = chosen.filter((name) => name in WORKLOADS);
if (workloads.length > 0) await runWholeJobs(workloads, settings);
for (const name of chosen.filter((candidate) => candidate in SUITES)) await SUITES[name](settings);
