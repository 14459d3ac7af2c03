import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ROWS } from '../../scripts/layers.mjs';

const rowOf = (folder) => ROWS.findIndex((row) => row.includes(folder));
const files = readdirSync('src', { recursive: true })
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => ({ path, folder: path.split('/')[0], text: readFileSync(join('src', path), 'utf8') }));
const imports = files.flatMap(({ path, folder, text }) =>
  [...text.matchAll(/(?:from|import) '(\.[^']+)'/g)]
    .map(([, target]) => ({
      path,
      from: folder,
      to: relative('src', join('src', dirname(path), target)).split('/')[0],
    }))
    .filter(({ from, to }) => from !== to),
);

test('every folder has a row, and imports point down', () => {
  expect(files.filter(({ folder }) => rowOf(folder) < 0).map(({ path }) => path)).toEqual([]);
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(({ from, to }) => rowOf(to) < 0 || rowOf(to) > rowOf(from))).toEqual([]);
});

test('folders of one row form no cycle', () => {
  const reaches = (from, goal, seen = []) =>
    [
      ...new Set(imports.filter((edge) => edge.from === from && rowOf(edge.to) === rowOf(from)).map(({ to }) => to)),
    ].some((to) => to === goal || (!seen.includes(to) && reaches(to, goal, [...seen, to])));
  expect(ROWS.flat().filter((folder) => reaches(folder, folder))).toEqual([]);
});

test('nothing below the platform knows its host', () => {
  const knowsHost =
    /'node:|(?<![.\w])(process\.\w+[.(]|navigator\.|setTimeout\(|performance\.now|Date\.now|Math\.random)/;
  expect(
    files
      .filter(({ folder, text }) => rowOf(folder) < rowOf('platform') && knowsHost.test(text))
      .map(({ path }) => path),
  ).toEqual(['base/system-clock.ts']);
});
