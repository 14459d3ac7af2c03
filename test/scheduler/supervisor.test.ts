import { WorkerSupervisor } from 'millrace/scheduler';
import { manualClock } from 'millrace/testing';
import { expect, test } from 'vitest';
import { advance, isPending, settle } from '../support/clock.js';

function harness(options = {}) {
  const [clock, log, workers, failures] = [manualClock(), [], {}, []];
  const supervisor = new WorkerSupervisor({ clock, onFailure: (cause) => failures.push(cause.message), ...options });
  const group = (name, desired, priority = 0) => ({
    name,
    desired,
    priority,
    launch(index) {
      const id = name + index;
      const worker = {};
      log.push(`launch ${id}`);
      workers[id] = worker;
      return {
        ready: new Promise((start, fail) => Object.assign(worker, { start, fail })),
        lost: new Promise((die) => Object.assign(worker, { die })),
        stop: () => new Promise((finish) => Object.assign(worker, { finish }) && log.push(`stop ${id}`)),
        terminate: async () => log.push(`terminate ${id}`),
      };
    },
  });
  const happened = async () => settle().then(() => log.splice(0));
  return { clock, workers, failures, supervisor, group, happened };
}

test('workers are launched by priority, a few at a time', async () => {
  const { supervisor, group, workers, happened } = harness({ maxAllocating: 2 });
  supervisor.add(group('low', 2), group('high', 2, 1));
  expect(await happened()).toEqual(['launch high0', 'launch high1']);
  workers.high1.start();
  expect(await happened()).toEqual(['launch low0']);
  expect(supervisor.status()).toMatchObject([
    { name: 'low', pending: 1, allocating: 1, active: 0 },
    { name: 'high', pending: 0, allocating: 1, active: 1 },
  ]);
  supervisor.resize('low', 0);
  supervisor.resize('high', 3);
  expect(await happened()).toEqual(['terminate low0', 'launch high2']);
});

test('a worker that starts late or is lost is replaced while the retries last', async () => {
  const { supervisor, group, workers, happened, clock, failures } = harness({ startTimeoutMs: 100, retries: 2 });
  supervisor.add(group('w', 1));
  await advance(clock, 100);
  expect(await happened()).toEqual(['launch w0', 'terminate w0', 'launch w0']);
  for (const expected of [['terminate w0', 'launch w0'], ['terminate w0']]) {
    expect(failures).toEqual([]);
    workers.w0.start();
    await advance(clock, 1000);
    workers.w0.die(new Error('out of heap'));
    expect(await happened()).toEqual(expected);
  }
  expect(failures).toEqual(['out of heap']);
});

test('a worker that fails to load is not tried again', async () => {
  const { supervisor, group, workers, happened, failures } = harness({ maxAllocating: 1 });
  supervisor.add(group('w', 2));
  workers.w0.fail(new Error('no such module'));
  expect(await happened()).toEqual(['launch w0', 'terminate w0']);
  expect(failures).toEqual(['no such module']);
});

test('shutdown asks first, and terminates those that do not answer', async () => {
  const { supervisor, group, workers, happened, clock } = harness({ stopTimeoutMs: 50 });
  supervisor.add(group('w', 2));
  workers.w0.start();
  workers.w1.start();
  await happened();
  const shutdown = supervisor.shutdown();
  workers.w1.finish();
  expect(await happened()).toEqual(['stop w0', 'stop w1', 'terminate w1']);
  expect(await isPending(shutdown)).toBe(true);
  await advance(clock, 50);
  await shutdown;
  expect(await happened()).toEqual(['terminate w0']);
  expect(() => supervisor.resize('w', 1)).toThrow(/shut down/);
});
