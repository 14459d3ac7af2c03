// npm run bench [-- name…] [--rounds N]
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { runCheckpoints } from './checkpoints.mjs';
import { runKernels } from './kernels.mjs';
import { runScheduling } from './scheduling.mjs';
import { runSize } from './size.mjs';
import { runWatching } from './watching.mjs';
import { runWholeJobs, WORKLOADS } from './whole-jobs.mjs';

const SUITES = {
  kernels: runKernels,
  scheduling: runScheduling,
  checkpoints: runCheckpoints,
  watching: runWatching,
  size: runSize,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' } },
});
const known = [...Object.keys(SUITES), ...Object.keys(WORKLOADS)];
const chosen = positionals.length > 0 ? positionals : known;
if (chosen.some((name) => !known.includes(name))) {
  console.error(`The benchmarks are: ${known.join(', ')}.`);
  process.exit(2);
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}`);
const workloads = chosen.filter((name) => name in WORKLOADS);
if (workloads.length > 0) await runWholeJobs(workloads, Number(values.rounds));
for (const name of chosen.filter((candidate) => candidate in SUITES)) await SUITES[name](Number(values.rounds));
