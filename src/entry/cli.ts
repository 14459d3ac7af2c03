#!/usr/bin/env node
import { main } from '../cli/main.js';

const exitCode = await main(process.argv);
// A timer or socket that the job's own code left open must not keep the command alive.
process.stderr.write('', () => process.exit(exitCode));
