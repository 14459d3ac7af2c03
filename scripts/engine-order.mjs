// Left alone, esbuild scatters a folder's modules: in the order of their first import, and over a chunk for each set of entry
// points that reaches them. gzip finds repeats only within 32 kB, so keeping a folder together saves every bundle 2 kB.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { build } from 'esbuild';
import { ROWS } from './layers.mjs';

/** The modules that load the whole engine in any case. */
const LOADERS = /[\\/]src[\\/](cli[\\/][\w-]+|entry[\\/](browser|node|testing|flink-subtask))\.ts$/;

/** An esbuild plugin that has those modules start by importing the engine, folder by folder from the bottom up. */
export async function engineInOrder() {
  const { metafile } = await build({
    entryPoints: ['src/entry/browser.ts'],
    bundle: true,
    write: false,
    metafile: true,
  });
  const rankOf = (path) => ROWS.flat().indexOf(path.split('/')[1]);
  const imports = Object.keys(Object.values(metafile.outputs)[0].inputs)
    .filter((path) => !/^src\/(entry|platform\/browser)\//.test(path))
    .sort((left, right) => rankOf(left) - rankOf(right) || dirname(left).localeCompare(dirname(right), 'en'))
    .map((path) => `import ${JSON.stringify(resolve(path))};`)
    .join('');
  return {
    name: 'engine-in-order',
    setup: ({ onLoad }) =>
      onLoad({ filter: LOADERS }, ({ path }) => ({ loader: 'ts', contents: imports + readFileSync(path, 'utf8') })),
  };
}
