// Which columns a file has, and which of them each field is.
import { listNames, quote } from '../../base/describe.js';
import { InputError } from '../../base/errors.js';
import type { SampledRecord } from './sample.js';
import { foldName } from './structure.js';

export const MAX_COLUMNS = 16384;

/** Every column gets a name of its own: an empty one becomes `column3`, a second `city` becomes `city_2`. */
export function uniqueNames(header: readonly string[]): string[] {
  const names = header.map((name) => name.trim());
  const written = new Set(names);
  const taken = new Set<string>();
  return names.map((name, index) => {
    const base = name === '' ? `column${index + 1}` : name;
    let unique = base;
    for (let number = 2; taken.has(unique) || (unique !== name && written.has(unique)); number++)
      unique = `${base}_${number}`;
    taken.add(unique);
    return unique;
  });
}

/**
 * How many columns hold data, and how many more are there only because lines end in delimiters.
 * With `dropsUnnamed`, last columns that have neither a name nor a value count as such.
 */
export function measureColumns(
  header: readonly string[],
  rows: readonly SampledRecord[],
  dropsUnnamed: boolean,
): { count: number; padding: number } {
  const isEmpty = (column: number) => rows.every(({ cells }) => (cells[column] ?? '') === '');
  let total = header.length;
  // One row with a field too many is more likely a stray delimiter that has shifted its values.
  while (rows.length > 0 && rows.every(({ cells }) => cells.length > total) && isEmpty(total)) total++;
  let count = header.length;
  while (dropsUnnamed && count > 1 && header[count - 1] === '' && isEmpty(count - 1)) count--;
  return { count, padding: total - count };
}

/** For each name, its column: the one spelt exactly so, or else the only one that is alike. */
export function matchColumns(
  file: string,
  line: number,
  header: readonly string[],
  names: readonly string[],
  remedy: string,
): number[] {
  const places = (key: (name: string) => string) => {
    const found = new Map<string, number[]>();
    for (const [column, name] of header.entries()) found.set(key(name), [...(found.get(key(name)) ?? []), column]);
    return found;
  };
  const [exact, alike] = [places((name) => name), places(foldName)];
  const wanted = new Set(names);
  const used = new Set<number>();
  return names.map((name) => {
    const columns =
      exact.get(name) ??
      alike.get(foldName(name))?.filter((column) => !wanted.has(header[column]) && !used.has(column)) ??
      [];
    used.add(columns[0]);
    if (columns.length === 1) return columns[0];
    const problem =
      columns.length === 0
        ? `the header has no such column. It has ${listNames(header)}. ${remedy}`
        : `the header has ${quote(name)} twice. Rename one, or read the file without a schema.`;
    throw new InputError({ file, line, column: name }, problem);
  });
}
