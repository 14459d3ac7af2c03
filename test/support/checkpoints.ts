import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { job, start } from 'millrace';
import { expectNoLeak } from './jobs.js';

/** A source that gives its records one at a time, as far as `open` allows. Only `close` ends it. */
export function valve(records, type?) {
  let [allowed, given, handled, isClosed] = [0, 0, 0, false];
  const source = {
    name: 'valve',
    discover: () => ({ splits: 1, replayable: true, placement: 'single', type }),
    open: ({ signal }) => ({
      async *read(_, position = 0) {
        for (given = position; !signal.aborted && !(isClosed && given === records.length); ) {
          handled = given;
          if (given < allowed) yield [records[given++]];
          else await sleep(1);
        }
      },
      position: () => given,
    }),
  };
  return {
    source,
    async open(count) {
      allowed = count;
      while (handled < count) await sleep(1);
    },
    close() {
      [allowed, isClosed] = [records.length, true];
    },
  };
}

export function startJob(build, options) {
  const handle = start(job('test', build), options);
  handle.result.catch(() => {});
  return handle;
}

/** Runs `build(stream)` over the first `count` records, and returns the savepoint. */
export async function saveAfter(count, records, build, { type, ...options }) {
  const input = valve(records, type);
  const handle = startJob((flow) => build(flow.read(input.source), flow), options);
  await Promise.race([input.open(count), handle.result]);
  const savepoint = await handle.stop();
  expectNoLeak(handle.metrics());
  return savepoint;
}

/** Runs it to the end. */
export function finish(records, build, { type, ...options }) {
  const input = valve(records, type);
  input.close();
  return startJob((flow) => build(flow.read(input.source), flow), options).result;
}

/** The lines of a folder's parts, in the order of their names. */
export function publishedLines(folder) {
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => name.startsWith('part-'))
    .sort()
    .flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1));
}

export function publishedRecords(folder) {
  return publishedLines(folder).map((line) => JSON.parse(line));
}

/** Every file below a folder, with its bytes. */
export function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), 'base64')]));
}

export async function until(condition) {
  while (!condition()) await sleep(5);
}
