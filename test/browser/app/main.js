import * as millrace from 'millrace';
import sort from '../../../bench/jobs/sort.ts';
import revenue from '../../../examples/revenue.ts';
import visits from '../../fixtures/visits-job.mjs';

const jobs = {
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
    worker: () => new Worker(new URL('../../../bench/jobs/sort.ts', import.meta.url), { type: 'module' }),
  },
};

globalThis.millrace = millrace;

/** Runs a job on the chosen file, into the origin private file system. */
globalThis.runJob = async (name, options) => {
  const { job, worker } = jobs[name];
  const [input] = document.querySelector('input').files;
  const root = await navigator.storage.getDirectory();
  const outcome = await millrace.run(job, { ...options, worker, params: { input, output: 'output.csv' } }).then(
    async (report) => ({ report, text: await (await (await root.getFileHandle('output.csv')).getFile()).text() }),
    (error) => ({ error: `${error.name}: ${error.message}` }),
  );
  return { ...outcome, files: await Array.fromAsync(root.keys()) };
};
