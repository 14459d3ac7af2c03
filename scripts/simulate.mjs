// npm run simulate -- [COUNT] [FIRST SEED]: runs that many seeds, each on the scenario that its number picks.
import { simulate } from 'millrace/testing';
import { SCENARIOS } from '../test/simulation/scenarios.mjs';

const [count = 10_000, first = 1] = process.argv.slice(2).map(Number);
const baselines = new Map();
const totals = { runs: 0, restarts: 0, checkpoints: 0 };
const failed = [];

for (let seed = first; seed < first + count; seed++) {
  const { name, job, options } = SCENARIOS[seed % SCENARIOS.length];
  try {
    const result = await simulate(job, { ...options, seed, baseline: baselines.get(job) });
    baselines.set(job, result.baseline);
    for (const kind of Object.keys(totals)) totals[kind] += result[kind];
    if (count === 1) console.log(result.log.join('\n'));
  } catch (error) {
    failed.push(seed);
    console.error(
      `${name}: ${count === 1 ? `${error.message}\n${error.cause?.stack ?? ''}` : error.message.split('\n')[0]}`,
    );
  }
  if ((seed - first + 1) % 500 === 0) console.log(`${seed - first + 1} seeds`);
}

console.log(
  `${count} seeds: ${totals.runs} runs, ${totals.restarts} restarts, ${totals.checkpoints} checkpoints, ${failed.length} failed.`,
);
if (failed.length > 0 && count > 1) console.log(`To see one: npm run simulate -- 1 ${failed[0]}`);
process.exitCode = failed.length > 0 ? 1 : 0;
