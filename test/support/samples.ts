import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { folderWith } from './files.js';

export const pages = [
  'README.md',
  ...readdirSync('docs', { recursive: true }).map((path) => join('docs', path)),
].filter((path) => path.endsWith('.md'));

export function blocksOf(page) {
  return [...readFileSync(page, 'utf8').matchAll(/^```(\w*)\n([\s\S]*?)^```/gm)].map(([, language, code], index) => ({
    name: `${page.replace(/\W/g, '-')}-${index + 1}`,
    page,
    language,
    code,
    /** A job file says in its first line how it is run. */
    args: /^\/\/ millrace (run .*)/.exec(code)?.[1].split(' '),
  }));
}

/** A project in which Millrace is installed. */
export function appWith(files) {
  const app = folderWith({ 'package.json': '{ "type": "module" }', ...files });
  mkdirSync(join(app, 'node_modules/.bin'), { recursive: true });
  symlinkSync(resolve('.'), join(app, 'node_modules/millrace'));
  symlinkSync(resolve('dist/cli.js'), join(app, 'node_modules/.bin/millrace'));
  return app;
}
