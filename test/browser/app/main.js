import * as millrace from 'millrace';
import sort from '../../../bench/jobs/sales.ts';
import revenue from '../../../examples/revenue.ts';
import paced from '../../fixtures/paced-job.mjs';
import visits from '../../fixtures/visits-job.mjs';

const jobs = {
  paced: {
    job: paced,
    worker: () => new Worker(new URL('../../fixtures/paced-job.mjs', import.meta.url), { type: 'module' }),
  },
  visits: {
    job: visits,
    worker: () => new Worker(new URL('../../fixtures/visits-job.mjs', import.meta.url), { type: 'module' }),
  },
  revenue: {
    job: revenue,
    worker: () => new Worker(new URL('../../../examples/revenue.ts', import.meta.url), { type: 'module' }),
  },
  sort: {
    job: sort,
    worker: () => new Worker(new URL('../../../bench/jobs/sales.ts', import.meta.url), { type: 'module' }),
  },
};

globalThis.millrace = millrace;

/** Runs a job on the chosen file, into the origin private file system. */
globalThis.runJob = async (name, options) => {
  const { job, worker } = jobs[name];
  const [input] = document.querySelector('input').files;
  const root = await navigator.storage.getDirectory();
  const outcome = await millrace
    .run(job, { ...options, worker, params: { query: name, input, output: 'output.csv' } })
    .then(
      async (report) => ({ report, text: await (await (await root.getFileHandle('output.csv')).getFile()).text() }),
      (error) => ({ error: `${error.name}: ${error.message}` }),
    );
  return { ...outcome, files: await Array.fromAsync(root.keys()) };
};

/** Resolves once a job that is left running has taken a checkpoint in the middle of its input. */
globalThis.checkpointJob = async (name, options) => {
  const { job, worker } = jobs[name];
  const [input] = document.querySelector('input').files;
  const handle = millrace.start(job, { ...options, worker, params: { input, output: 'output.csv' } });
  while (handle.metrics().recordsRead < 10_000)
    await Promise.race([handle.result, new Promise((resolve) => setTimeout(resolve, 10))]);
  return handle.checkpoint();
};
