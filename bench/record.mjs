// npm run bench:record: runs the suites on every runtime, for the benchmark page to show beside its own.
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { RUNTIMES, runProgram } from '../scripts/runtimes.mjs';
import { printSuites, SUITES_PROGRAM } from './kernels.mjs';

const hardware = `${cpus()[0].model}, ${availableParallelism()} cores`;
const runs = [];
for (const runtime of RUNTIMES) {
  const { version, result: results } = await runProgram(runtime, SUITES_PROGRAM);
  console.log(`\n${runtime} ${version}, ${hardware}`);
  printSuites(results);
  runs.push({ runtime, version, hardware, date: new Date().toISOString().slice(0, 10), results });
}
writeFileSync('bench/recorded.json', `${JSON.stringify(runs, null, 2)}\n`);
