import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { launch } from '../support/cli.js';
import { folderWith } from '../support/files.js';

const pages = ['README.md', ...readdirSync('docs', { recursive: true }).map((path) => join('docs', path))].filter(
  (path) => path.endsWith('.md'),
);
const samples = pages.flatMap((page) =>
  [...readFileSync(page, 'utf8').matchAll(/^```ts\n([\s\S]*?)^```/gm)].map(([, code], index) => [
    `${page.replace(/\W/g, '-')}-${index + 1}.ts`,
    code,
  ]),
);
const examples = readdirSync('examples').map((name) => [name, readFileSync(join('examples', name), 'utf8')]);

const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', target: 'es2022', types: [] };
const app = folderWith({
  ...Object.fromEntries([...samples, ...examples]),
  'package.json': '{ "type": "module" }',
  'tsconfig.json': JSON.stringify({ compilerOptions }),
});
mkdirSync(join(app, 'node_modules'));
symlinkSync(resolve('.'), join(app, 'node_modules/millrace'));

test('every TypeScript sample and example compiles', () => {
  const compiler = spawnSync(process.execPath, [resolve('node_modules/typescript/bin/tsc')], {
    cwd: app,
    encoding: 'utf8',
  });
  expect(compiler).toMatchObject({ stdout: '', status: 0 });
});

test.each(samples.filter(([, code]) => code.includes('console.log(')))('%s runs', async (_, code) => {
  const { done } = launch(process.execPath, ['--input-type=module'], {
    cwd: app,
    stdin: transformSync(code, { loader: 'ts' }).code,
  });
  expect(await done).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/\S/) });
});

test('every link leads to a file', () => {
  const links = pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, target]) =>
      join(dirname(page), target),
    ),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});
