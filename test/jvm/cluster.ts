import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { LocalCluster } from '../../scripts/cluster.mjs';
import { CLI, launch } from '../support/cli.js';

export const eventually = (read) => expect.poll(read, { timeout: 90_000, interval: 100 });

/** One cluster for a test file. After each test, no job and no Node process of its may be left. */
export function useCluster(options = {}) {
  let cluster;
  const self = {
    get cluster() {
      return cluster;
    },

    /** `millrace run`, on the cluster. `id` resolves to Flink's id of the job. */
    launch(args, launchOptions = {}) {
      const run = launch(process.execPath, [CLI, 'run', ...args, '--flink', cluster.url], launchOptions);
      const idOf = () => /Submitted job (\w+)/.exec(run.output.stderr)?.[1];
      const id = async () => {
        await eventually(() => idOf() ?? run.child.exitCode).not.toBe(null);
        expect(idOf(), run.output.stderr).toBeDefined();
        return idOf();
      };
      return { ...run, id };
    },

    run: (args, launchOptions = {}) => self.launch(args, launchOptions).done,

    /** The Node processes of the cluster's subtasks. */
    children: () =>
      execFileSync('ps', ['-e', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' })
        .split('\n')
        .filter((line) => line.includes(cluster.folder) && line.includes('launch.cjs'))
        .map((line) => line.trim().split(/ +/))
        .map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) })),

    /** Resolves when so many more checkpoints have completed. */
    async checkpoints(id, count) {
      const completed = async () => (await cluster.rest(`/jobs/${id}/checkpoints`)).counts?.completed ?? 0;
      await eventually(completed).toBeGreaterThanOrEqual((await completed()) + count);
    },
  };
  beforeAll(async () => {
    cluster = await LocalCluster.start(options);
  });
  afterEach(async () => {
    const { jobs } = await cluster.rest('/jobs');
    const running = jobs.filter(({ status }) => !['FINISHED', 'FAILED', 'CANCELED'].includes(status));
    for (const { id } of running) await fetch(`${cluster.url}/jobs/${id}`, { method: 'PATCH' });
    expect(running).toEqual([]);
    await eventually(self.children).toEqual([]);
    await eventually(async () => {
      const overview = await cluster.rest('/overview');
      return overview['slots-total'] - overview['slots-available'];
    }).toBe(0);
  });
  afterAll(() => cluster?.stop());
  return self;
}

/** The lines of each output in a folder, sorted unless its name says that they have an order. A header counts once. */
export function outputsIn(folder) {
  const linesOf = (path) => readFileSync(path, 'utf8').split('\n').slice(0, -1);
  const outputs = readdirSync(folder)
    .filter((name) => name !== 'checkpoints')
    .map((name) => {
      const path = join(folder, name);
      const parts = statSync(path).isFile() ? [path] : readdirSync(path).map((part) => join(path, part));
      const lines = parts.flatMap((part, index) => linesOf(part).slice(index > 0 && part.endsWith('.csv') ? 1 : 0));
      return [name, name.includes('.ordered.') ? lines : lines.sort()];
    });
  return Object.fromEntries(outputs);
}

/** A diff of large outputs would take minutes. */
export function expectSameOutputs(actual, expected) {
  const [found, wanted] = [outputsIn(actual), outputsIn(expected)];
  expect(Object.keys(found)).toEqual(Object.keys(wanted));
  for (const [name, lines] of Object.entries(wanted)) {
    expect(lines.length, name).toBeGreaterThan(0);
    const index = lines.findIndex((line, place) => line !== found[name][place]);
    expect([found[name].length, found[name][index]], name).toEqual([lines.length, lines[index]]);
  }
}
