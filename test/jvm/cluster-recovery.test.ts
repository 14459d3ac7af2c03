// Exactly-once on a real Flink cluster: through kills, savepoints and changes of parallelism.
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { publishedLines } from '../support/checkpoints.js';
import { millrace } from '../support/cli.js';
import { fileWith, folderWith } from '../support/files.js';
import { eventually, expectSameOutputs, useCluster } from './cluster.js';

const flink = useCluster();
const CHECKPOINTS = ['--checkpoint-dir', 'checkpoints', '--checkpoint-interval', '200ms'];
const STATEFUL_JOB = resolve('test/fixtures/stateful-job.mjs');

async function locally(args) {
  const folder = folderWith();
  const { code, stderr } = await millrace(['run', ...args, ...CHECKPOINTS], { cwd: folder });
  expect(code, stderr).toBe(0);
  return folder;
}

async function expectDone(run) {
  const { code, stderr } = await run;
  expect(code, stderr).toBe(0);
  return stderr;
}

async function stop(id) {
  const { stdout, stderr } = await millrace(['stop', id, '--flink', flink.cluster.url]);
  expect(stdout, stderr).toContain('/savepoint-');
  return stdout.trim();
}

/** A job over many splits, which goes slowly for as long as `brake` exists. */
function braked() {
  const click = (id) => `${id},${id * 5 + ((id * 7919) % 90)},"u${(id * id) % 211}"\n`;
  const file = (index) => `id,ts,user\n${Array.from({ length: 1000 }, (_, row) => click(index * 1000 + row)).join('')}`;
  const input = folderWith(
    Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`${1000 + index}.csv`, file(index)])),
  );
  const brake = fileWith('');
  return { args: [STATEFUL_JOB, `input=${input}`], slowly: `brake=${brake}`, release: () => rmSync(brake) };
}

// It comes first, since Flink may fetch no metrics for minutes after a TaskManager has been killed.
test("a followed file goes on after a kill, under Flink's watermarks, until the job is drained", async () => {
  const cwd = folderWith({
    'clicks.csv': 'ts,user\n1000,a\n1500,b\n2500,a\n',
    'job.mjs': `import { agg, csv, job, windows } from 'millrace';
      export default job('followed', (flow) => flow
        .read(csv.source('clicks.csv', { follow: true, schema: 'ROW<ts INT, user STRING>' }))
        .eventTime('ts', { outOfOrder: 0 })
        .keyBy('user').window(windows.tumbling('1s')).aggregate({ clicks: agg.count() }).id('seconds')
        .write(csv.sink('seconds/', { header: false })));`,
  });
  const published = () => publishedLines(join(cwd, 'seconds')).sort();
  const run = flink.launch(['job.mjs', ...CHECKPOINTS], { cwd });
  const id = await run.id();
  await eventually(published).toEqual(['a,1000,2000,1', 'b,1000,2000,1']);
  const vertex = (await flink.cluster.rest(`/jobs/${id}`)).vertices.find(({ name }) =>
    name.includes('state of seconds'),
  );
  const watermarks = async () =>
    (await flink.cluster.rest(`/jobs/${id}/vertices/${vertex.id}/watermarks`)).map(({ value }) => value);
  await eventually(watermarks).toEqual(['2499', '2499']);

  process.kill(flink.children()[0].pid, 'SIGKILL');
  appendFileSync(join(cwd, 'clicks.csv'), '2600,a\n3100,b\n');
  await eventually(published).toEqual(['a,1000,2000,1', 'a,2000,3000,2', 'b,1000,2000,1']);
  await flink.cluster.rest(`/jobs/${id}/stop`, { drain: true, targetDirectory: folderWith() });
  await expectDone(run.done);
  expect(published()).toEqual(['a,1000,2000,1', 'a,2000,3000,2', 'b,1000,2000,1', 'b,3000,4000,1']);
});

test('killing Node processes, and then a TaskManager, leaves every row once', async () => {
  const { args, slowly, release } = braked();
  const cwd = folderWith();
  const run = flink.launch([...args, slowly, ...CHECKPOINTS, '--parallelism', '2'], { cwd });
  const id = await run.id();
  for (const pick of [0, -1]) {
    await flink.checkpoints(id, 2);
    process.kill(flink.children().at(pick).pid, 'SIGKILL');
    await eventually(() => run.output.stderr.match(/exit code 137/g)?.length).toBe(1 - pick);
  }
  await flink.checkpoints(id, 2);
  const published = publishedLines(join(cwd, 'running')).length;
  const [{ parent }] = flink.children();
  const orphans = () =>
    flink.children().filter((child) => flink.cluster.taskManagers.every(({ pid }) => pid !== child.parent));
  flink.cluster.taskManagers.find(({ pid }) => pid === parent).kill('SIGKILL');
  await eventually(() => run.output.stderr.match(/Flink is restarting/g).length).toBeGreaterThan(2);
  await eventually(orphans).toEqual([]);
  release();
  await expectDone(run.done);
  expect(published).toBeGreaterThan(0);
  expect(published).toBeLessThan(300_000);
  expectSameOutputs(cwd, await locally(args));
  expect(readdirSync(join(cwd, 'checkpoints/flink')).filter((name) => name.startsWith('output'))).toEqual([]);
  await flink.cluster.addTaskManager();
});

test('without checkpoints, a job that loses a process starts over', async () => {
  const { args, slowly, release } = braked();
  const cwd = folderWith();
  const run = flink.launch([...args, slowly, '--mode', 'streaming'], { cwd });
  await eventually(() => readdirSync(cwd, { recursive: true }).some((name) => name.endsWith('part-0'))).toBe(true);
  for (const { pid } of flink.children()) process.kill(pid, 'SIGKILL');
  release();
  expect(await expectDone(run.done)).toContain('Flink is restarting the job.');
  expectSameOutputs(cwd, await locally(args));
});

test('a savepoint taken at parallelism 2 restores at 3, and one taken there at 1', async () => {
  const { args, slowly, release } = braked();
  const cwd = folderWith();
  let from = [];
  for (const parallelism of ['2', '3']) {
    const options = [...CHECKPOINTS, ...from, '--parallelism', parallelism, '--detach'];
    const { stdout, stderr } = await flink.run([...args, slowly, ...options], { cwd });
    expect(stdout, stderr).toMatch(/^[\da-f]{32}\n$/);
    const before = publishedLines(join(cwd, 'running')).length;
    await eventually(() => publishedLines(join(cwd, 'running')).length).toBeGreaterThan(before);
    const { vertices } = await flink.cluster.rest(`/jobs/${stdout.trim()}`);
    expect(vertices.find(({ name }) => name.includes('state of windows')).parallelism).toBe(Number(parallelism));
    from = ['--from', await stop(stdout.trim())];
  }
  expect(publishedLines(join(cwd, 'running')).length).toBeLessThan(300_000);
  release();
  await expectDone(flink.run([...args, ...CHECKPOINTS, ...from, '--parallelism', '1'], { cwd }));
  expectSameOutputs(cwd, await locally(args));
});

test('Ctrl-C cancels the job, and the same command goes on from its last checkpoint', async () => {
  const args = [resolve('test/fixtures/scenario-job.mjs'), 'name=a union and a broadcast'];
  const cwd = folderWith();
  const run = flink.launch([...args, 'seconds=20', ...CHECKPOINTS], { cwd });
  const id = await run.id();
  await flink.checkpoints(id, 3);
  const second = await flink.run([...args, ...CHECKPOINTS], { cwd });
  expect([second.code, second.stderr]).toEqual([
    1,
    expect.stringContaining(`Job ${id} at ${flink.cluster.url} is using`),
  ]);
  run.child.kill('SIGINT');
  expect(await run.done).toMatchObject({ code: 130, stderr: expect.stringContaining('Interrupted. The same command') });
  expect((await flink.cluster.rest(`/jobs/${id}`)).state).toBe('CANCELED');

  const local = await millrace(['run', ...args, ...CHECKPOINTS], { cwd });
  expect([local.code, local.stderr]).toEqual([2, expect.stringContaining('has the checkpoints of a job on Flink')]);
  const resumed = await expectDone(flink.run([...args, ...CHECKPOINTS, '--parallelism', '3'], { cwd }));
  expect(resumed).toMatch(new RegExp(`Going on from .*/${id}/chk-\\d+`));
  expect(await expectDone(flink.run([...args, ...CHECKPOINTS], { cwd }))).toContain('The job had already finished');
  expectSameOutputs(cwd, await locally(args));
});

// It was taken at parallelism 2 with part of the input read, and before the job had any output.
const SAVED = {
  path: resolve('test/fixtures/checkpoints/v1-flink'),
  job: resolve('test/fixtures/checkpoints/v1-flink/job.mjs'),
};

test('a savepoint of format version 1 opens whole', async () => {
  const cwd = folderWith();
  await expectDone(
    flink.run([SAVED.job, ...CHECKPOINTS, '--from', `${SAVED.path}/savepoint`, '--parallelism', '3'], { cwd }),
  );
  expectSameOutputs(cwd, await locally([SAVED.job]));
});

test('an edit that loses state, and a damaged savepoint, are refused', async () => {
  const cwd = folderWith({ 'job.mjs': readFileSync(SAVED.job, 'utf8').replace(".id('visits')", ".id('sessions')") });
  const from = ['--from', 'savepoint', ...CHECKPOINTS];
  cpSync(`${SAVED.path}/savepoint`, join(cwd, 'savepoint'), { recursive: true });
  const edited = await flink.run(['job.mjs', ...from], { cwd });
  expect([edited.code, edited.stderr]).toEqual([2, expect.stringContaining('pass --drop-state "visits"')]);
  await expectDone(flink.run(['job.mjs', ...from, '--drop-state', 'visits'], { cwd }));

  const path = join(cwd, 'savepoint/_metadata');
  const bytes = readFileSync(path);
  // A user's name, in the entries of a key group.
  bytes[bytes.lastIndexOf('visitor')] ^= 1;
  writeFileSync(path, bytes);
  const damaged = await flink.run([SAVED.job, '--from', 'savepoint', '--checkpoint-dir', 'others'], { cwd });
  expect([damaged.code, damaged.stderr]).toEqual([1, expect.stringContaining('is damaged')]);
});
