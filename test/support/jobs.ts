import { job, start } from 'millrace';
import { expect } from 'vitest';

export function expectNoLeak({ memory }) {
  expect(memory.usage.free).toBe(memory.budgetBytes);
  expect(memory.usedNetworkBuffers).toBe(0);
}

/** Runs a job in this thread. However it ends, every segment must be back. */
export async function runChecked(build, options = {}) {
  const handle = start(job('test', build), options);
  try {
    return await handle.result;
  } finally {
    expectNoLeak(handle.metrics());
  }
}

/** Like `collect`, with the report. */
export async function gather(build, options = {}) {
  const records = [];
  const sink = {
    name: 'test',
    prepare: () => ({ placement: 'caller', transactional: true, abort: () => void records.splice(0) }),
    open: () => ({ write: (batch) => void records.push(...batch) }),
  };
  const report = await runChecked((flow) => build(flow).write(sink), options);
  return { records, report };
}

export async function recordsOf(build, options = {}) {
  return (await gather(build, options)).records;
}

export async function failureOf(promise) {
  return promise.then(
    () => expect.fail('It should have failed.'),
    (error) => error,
  );
}

/** The smallest budget that the job is planned with. */
export async function smallestBudget(build, options = {}) {
  return (await failureOf(recordsOf(build, { ...options, memory: 1 }))).suggestedBytes;
}

export function sortedBy(records, key) {
  return records.toSorted((left, right) => (key(left) < key(right) ? -1 : key(left) > key(right) ? 1 : 0));
}

export const range = (count) => [...Array(count).keys()];
