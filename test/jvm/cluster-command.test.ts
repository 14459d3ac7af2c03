// What a user of --flink sees, when all is well and when it is not.
import { chmodSync, existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { millrace } from '../support/cli.js';
import { fileWith, folderWith } from '../support/files.js';
import { eventually, useCluster } from './cluster.js';

const flink = useCluster({ taskManagers: 1, slots: 2 });

const jobWith = (body) =>
  fileWith(`import { agg, csv, job } from 'millrace';\nexport default job('test', (flow) => {\n${body}\n});`, 'job.ts');
const COUNTING = jobWith("flow.generate(10, (id: number) => ({ id })).write(csv.sink('ids.csv'));");
const STUCK = jobWith(`flow.generate(10, (id: number) => {
  process.getBuiltinModule('node:fs').writeFileSync('stuck', '');
  for (;;);
}).write(csv.sink('ids.csv'));`);

async function expectRefusal(run, code, message) {
  const result = await run;
  expect(result.stderr).toMatch(message);
  expect(result.code).toBe(code);
}

test("Flink shows the steps' names and records, and a slow consumer holds its source back", async () => {
  const job = jobWith(`const sleeper = new Int32Array(new SharedArrayBuffer(4));
    flow.generate(Infinity, (id: number) => ({ id, pad: 'x'.repeat(100) })).id('numbers')
      .filter(({ id }) => id % 2 === 0).id('even')
      .rebalance()
      .map(({ id }) => ({ id: id % 200 === 0 && Atomics.wait(sleeper, 0, 0, 100) })).id('<b>slow</b>')
      .write(csv.sink('ids/', { columns: ['id'] }));`);
  const run = flink.launch([job], { cwd: folderWith() });
  const id = await run.id();
  const vertices = async () => (await flink.cluster.rest(`/jobs/${id}`)).vertices;
  await eventually(async () => (await vertices())[1]?.name).toBe('numbers, even, rebalance#3 -> rebalance');
  const [, source, consumer] = await vertices();
  expect(consumer.name).toContain('‹b›slow‹/b›');
  const metric = async (vertex, name) =>
    (await flink.cluster.rest(`/jobs/${id}/vertices/${vertex.id}/subtasks/metrics?get=${name}`))[0]?.sum ?? 0;
  await eventually(() => metric(consumer, 'millrace.recordsWritten')).toBeGreaterThan(8000);

  const [made, kept] = await Promise.all(
    ['In', 'Out'].map((side) => metric(source, `millrace.step.even.records${side}`)),
  );
  expect(kept / made).toBeCloseTo(0.5, 1);
  // Unchecked, the source would have made millions by now.
  expect(made).toBeLessThan(200_000);
  expect((await vertices())[1].metrics['write-records']).toBeGreaterThan(kept / 4);
  expect((await vertices())[2].metrics['read-records']).toBeGreaterThan(4000);
  await expectRefusal(
    millrace(['stop', id, '--flink', flink.cluster.url]),
    1,
    /No savepoint was taken[\s\S]*pass --cancel/,
  );
  expect((await millrace(['stop', id, '--cancel', '--flink', flink.cluster.url])).code).toBe(0);
  await expectRefusal(run.done, 1, 'The job was cancelled. No file was published.');
});

test("an exception reaches the command line with the job's own stack", async () => {
  const job = jobWith(`function check(id: number) {
      if (id === 7) throw new RangeError('no sevens\\nCaused by: superstition');
    }
    flow.generate(10, (id: number) => ({ id })).map(({ id }) => ({ id: check(id) ?? id })).id('checked').write(csv.sink('ids.csv'));`);
  const cwd = folderWith();
  const { code, stderr } = await flink.run([job], { cwd });
  expect(stderr).toContain(
    `Step checked failed: RangeError: no sevens\nCaused by: superstition\n    at check (${job}:4:`,
  );
  expect(stderr).not.toMatch(/restarting|java|chunk-/);
  expect([code, readdirSync(cwd)]).toEqual([1, []]);

  const retried = await flink.run([job, '--checkpoint-dir', 'checkpoints', '--parallelism', '1'], { cwd });
  expect([retried.code, retried.stderr.match(/Step checked failed/g).length]).toEqual([1, 4]);
});

test('a process that is stuck in a function ends when its job is cancelled', async () => {
  const cwd = folderWith();
  const run = flink.launch([STUCK], { cwd });
  await eventually(() => existsSync(join(cwd, 'stuck'))).toBe(true);
  run.child.kill('SIGINT');
  await expectRefusal(run.done, 130, 'Interrupted. No file was published.');
  expect([flink.children(), readdirSync(cwd)]).toEqual([[], ['stuck']]);
});

test('a writer that starts after its job has failed leaves nothing behind', async () => {
  const job = jobWith(`const fs = process.getBuiltinModule('node:fs');
    const sink = csv.sink('ids.csv', { columns: ['id'] });
    // The waits never yield, as a process that is still setting up does not.
    async function open(context) {
      const firstPart = context.details.folder + '/part-0';
      if (context.subtask === 0) {
        await sink.open(context);
        while (!fs.existsSync('waiting'));
        throw new Error('too soon');
      }
      while (!fs.existsSync(firstPart));
      fs.writeFileSync('waiting', '');
      while (fs.existsSync(context.details.folder));
      fs.renameSync('waiting', 'late');
      return sink.open(context);
    }
    flow.generate(10, (id: number) => ({ id })).write({ ...sink, open });`);
  const cwd = folderWith();
  // Detached, so that no command tidies up afterwards.
  const { stdout } = await flink.run([job, '--parallelism', '2', '--detach'], { cwd });
  await eventually(async () => (await flink.cluster.rest(`/jobs/${stdout.trim()}`)).state).toBe('FAILED');
  expect([flink.children(), readdirSync(cwd)]).toEqual([[], ['late']]);
});

test('a job whose processes are all killed leaves nothing behind, and spares the files of others', async () => {
  const other = `.millrace-flink-${'0'.repeat(32)}-running`;
  const cwd = folderWith({ [other]: '' });
  const run = flink.launch([STUCK, '--restarts', '0'], { cwd });
  await eventually(() => existsSync(join(cwd, 'stuck'))).toBe(true);
  const children = flink.children();
  // Stopped first, so that none sees another die.
  for (const signal of ['SIGSTOP', 'SIGKILL']) for (const { pid } of children) process.kill(pid, signal);
  await expectRefusal(run.done, 1, 'ended with exit code 137');
  expect(readdirSync(cwd)).toEqual([other, 'stuck']);
});

test('stop waits for a job that is still starting', async () => {
  const job = jobWith("flow.generate(Infinity, (id: number) => ({ id }), { perSecond: 10 }).write(csv.sink('ids/'));");
  const { stdout } = await flink.run([job, '--checkpoint-dir', 'checkpoints', '--detach'], { cwd: folderWith() });
  expect(await millrace(['stop', stdout.trim(), '--flink', flink.cluster.url])).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining('/savepoint-'),
  });
});

test('too few slots', () =>
  expectRefusal(
    flink.run([COUNTING, '--parallelism', '3'], { cwd: folderWith() }),
    2,
    'The job needs 3 slots, and the cluster has 2 free of 2. Pass --parallelism 2, or start more TaskManagers.',
  ));

test('no Java on this machine', () => {
  const env = { PATH: folderWith(), JAVA_HOME: '', XDG_CACHE_HOME: folderWith() };
  return expectRefusal(
    flink.run([COUNTING], { env }),
    2,
    'There is no javac. --flink needs a JDK, version 17 or later, and Maven',
  );
});

test.each([
  [
    'standard output',
    "flow.from([{ id: 1 }]).write(csv.sink('-'));",
    'Step write#2: csv stdout cannot work on a cluster',
  ],
  ['a function as a sink', 'flow.from([1]).write(console.log);', 'Step write#2: function cannot work on a cluster'],
  [
    'an iterator',
    "flow.from(new Set([{ id: 1 }])).write(csv.sink('ids.csv'));",
    'Step read#1: from cannot work on a cluster, because only the process that starts the job can reach it',
  ],
  [
    'a Blob',
    "flow.read(csv.source(new Blob(['a\\n1']))).write(csv.sink('ids.csv'));",
    "csv blob cannot work on a cluster, because it holds something that is in this process's memory",
  ],
])('%s is refused before anything is submitted', async (_, body, message) => {
  const before = await flink.cluster.rest('/jobs');
  await expectRefusal(flink.run([jobWith(body)], { cwd: folderWith() }), 2, message);
  expect(await flink.cluster.rest('/jobs')).toEqual(before);
});

// These two take the cluster's TaskManager away, so they come last.
test('a process that is stuck in a function ends when its TaskManager is killed', async () => {
  const cwd = folderWith();
  const run = flink.launch([STUCK, '--restarts', '0'], { cwd });
  await eventually(() => existsSync(join(cwd, 'stuck'))).toBe(true);
  flink.cluster.taskManagers[0].kill('SIGKILL');
  await eventually(flink.children).toEqual([]);
  await expectRefusal(run.done, 1, /Flink reports: .*taskmanager-1/);
});

test('a TaskManager has no Node, one that is too old, or folders of its own', async () => {
  const node = join(folderWith(), 'node');
  await flink.cluster.addTaskManager({ 'millrace.node': node });
  await expectRefusal(
    flink.run([COUNTING], { cwd: folderWith() }),
    1,
    /There is no Node on the TaskManager at 127.0.0.1.*Install Node 20.19/,
  );

  const pretence = fileWith("Object.defineProperty(process.versions, 'node', { value: '18.20.4' });", 'pretence.cjs');
  const script = fileWith(`#!/bin/sh\nexec '${process.execPath}' --require '${pretence}' "$@"\n`, 'old-node');
  chmodSync(script, 0o755);
  symlinkSync(script, node);
  await eventually(async () => (await flink.cluster.rest('/overview'))['slots-available']).toBe(2);
  await expectRefusal(
    flink.run([COUNTING], { cwd: folderWith() }),
    1,
    'Node is version 18.20.4. Install 20.19 or later on every TaskManager.',
  );

  writeFileSync(
    pretence,
    `const fs = require('node:fs');
    const { readdirSync } = fs;
    fs.readdirSync = (...args) => readdirSync(...args).filter(({ name }) => !name?.startsWith('.millrace-flink-'));`,
  );
  await eventually(async () => (await flink.cluster.rest('/overview'))['slots-available']).toBe(2);
  await expectRefusal(
    flink.run([COUNTING], { cwd: folderWith() }),
    2,
    "is not the same folder on all of the cluster's machines",
  );
});
