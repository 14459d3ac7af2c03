import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { Bench } from 'tinybench';
import { printTable } from './measure.mjs';

export async function runKernels() {
  // The suites reach into src/, below what the package exports.
  const outfile = 'data/kernel-suites.mjs';
  await build({ entryPoints: ['bench/kernel-suites.ts'], outfile, bundle: true, format: 'esm', platform: 'node' });
  const { kernelSuites } = await import(pathToFileURL(outfile));
  const table = [];
  for (const { title, peer, items, ours, theirs, prepare } of kernelSuites()) {
    console.error(`${title}…`);
    const bench = new Bench({ time: 500, iterations: 5, warmupTime: 200, warmupIterations: 1, throws: true });
    await bench.add('ours', ours, { beforeEach: prepare }).add('theirs', theirs).run();
    const [own, other] = bench.tasks.map(({ result }) => (result.latency.p50 * 1e6) / items);
    table.push([title, own.toFixed(1), peer, other.toFixed(1), `${(own / other).toFixed(2)}×`]);
  }
  printTable(['kernel', 'ns', 'peer', 'peer, ns', 'time ratio'], table);
}
