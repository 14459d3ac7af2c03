// A program that is written against a release must keep working, so each change to exports.txt has to be meant.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(
  ([, { types }]) => types,
);

/** The compiler starts each at the margin, and indents or closes all its further lines. */
function statementsOf(path) {
  const text = readFileSync(path, 'utf8')
    .replace(/ *\/\*[\s\S]*?\*\/\n?/g, '')
    .replace(/^ +(private .*|#private;)\n/gm, '');
  return text.trim().split(/\n(?=[a-z])/);
}

const DECLARATION = /^(export )?(?:declare )?(?:abstract )?(?:const|class|function|interface|type|enum) (\w+)/;
const LIST = /^(import|export) (?:type )?(?:\{(.*)\}|\*)(?: from '(\.[^']*)\.js')?;/s;

/** For each name in a file: whether it is exported, and where it is declared. */
function namesIn(path) {
  const names = new Map();
  for (const statement of statementsOf(path)) {
    const [, isExported, declared] = DECLARATION.exec(statement) ?? [];
    const [, verb, list, from] = LIST.exec(statement) ?? [];
    const source = from && join(dirname(path), `${from}.d.ts`);
    if (declared) names.set(declared, { isExported, path, name: declared });
    else if (verb && list === undefined)
      for (const [name, own] of namesIn(source)) own.isExported && names.set(name, own);
    else
      for (const [, name, alias = name] of list?.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g) ?? [])
        names.set(alias, { ...(source ? { from: source, name } : names.get(name)), isExported: verb === 'export' });
  }
  return names;
}

const cache = new Map();
const cachedNames = (path) => cache.get(path) ?? cache.set(path, namesIn(path)).get(path);
const follow = (own) => (own?.from ? follow(cachedNames(own.from).get(own.name)) : own);

test('the exports, and all that their types refer to, are those of exports.txt', async () => {
  const declarations = new Map();
  function add(found) {
    const key = `${found?.name} ${found?.path}`;
    if (!found?.path || declarations.has(key)) return;
    const text = statementsOf(found.path)
      .filter((statement) => DECLARATION.exec(statement)?.[2] === found.name)
      .join('\n');
    declarations.set(key, text.replace(/^(export )?(declare )?/gm, '').replace(/import\(["'][^)]*\)\./g, ''));
    for (const [word] of text.matchAll(/\b[A-Z]\w*|(?<=typeof )\w+/g)) add(follow(cachedNames(found.path).get(word)));
  }
  const lists = [];
  for (const [entry, { types }] of entries) {
    const specifier = `millrace${entry.slice(1)}`;
    const values = Object.keys(await import(specifier));
    const exported = [...cachedNames(join(types))].filter(([, { isExported }]) => isExported);
    expect(exported.map(([name]) => name)).toEqual(expect.arrayContaining(values));
    for (const [, own] of exported) add(follow(own));
    lists.push(
      `# ${specifier}\n${exported
        .map(([name]) => `${name}${values.includes(name) ? '' : ' (type)'}`)
        .sort()
        .join('\n')}`,
    );
  }
  const sorted = [...declarations.keys()].sort().map((key) => declarations.get(key));
  await expect(`${lists.join('\n\n')}\n\n# Declarations\n${sorted.join('\n')}\n`).toMatchFileSnapshot('exports.txt');
});
