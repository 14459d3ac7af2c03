import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from './files.js';

// The npm that runs the tests passes on settings that are meant for this project alone.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_config_local_prefix|npm_package_|NODE_ENV$|NODE_OPTIONS$)/.test(name),
  ),
);

export const execute = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

export function packedTarball() {
  const folder = folderWith();
  execute('.', 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder);
  return join(folder, readdirSync(folder)[0]);
}
