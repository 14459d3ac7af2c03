#!/usr/bin/env node
import { availableParallelism } from 'node:os';
import { startWorkersEarly } from '../platform/node/engine-workers.js';

/** A job that turns out to want fewer has wasted little. */
const MOST_EARLY_WORKERS = 4;

// Workers load the engine on the other cores while this thread does.
if (process.argv[2] === 'run' && !process.argv.includes('--flink'))
  startWorkersEarly(Math.min(availableParallelism() - 1, MOST_EARLY_WORKERS));
const { main } = await import('../cli/main.js');

const exitCode = await main(process.argv);
// A timer or socket that the job's own code left open must not keep the command alive.
process.stderr.write('', () => process.exit(exitCode));
