// Runs the main job on sample data.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { salesFile } from './sales-data.mjs';

const output = 'data/revenue.csv';
const args = ['run', 'examples/revenue.ts', `input=${salesFile(1_000_000)}`, `output=${output}`, '--memory', '128MiB'];
console.log(`$ millrace ${args.join(' ')}`);
const { status } = spawnSync(process.execPath, ['dist/cli.js', ...args], { stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);

const lines = readFileSync(output, 'utf8').trimEnd().split('\n');
console.log([...lines.slice(0, 6), `… ${lines.length - 1} cities in all, in ${output}`].join('\n'));
