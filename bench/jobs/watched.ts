// Runs a job with and without the visualizer, in turns. In a browser this is also its workers' script.
import { start } from 'millrace';
import { mount, record } from 'millrace/ui';
import nexmark from '../nexmark/job.js';

/** One run can differ from the next by more than watching costs. */
const ROUNDS = 100;
const options = { params: { query: 'q5', events: '5000000' }, mode: 'streaming' } as const;

async function millisecondsOf(isWatched: boolean): Promise<number> {
  const isPage = 'document' in globalThis;
  const job = isPage
    ? start(nexmark, { ...options, worker: () => new Worker(import.meta.url, { type: 'module' }) })
    : start('bench/nexmark/job.ts', options);
  const visualizer = isWatched && isPage ? mount(document.body, job) : undefined;
  if (isWatched && !isPage) record(job);
  const { durationMs } = await job.result;
  visualizer?.unmount();
  return durationMs;
}

export default async function main() {
  const rounds = [];
  await millisecondsOf(true);
  for (let round = 0; round < ROUNDS; round++) {
    const isWatchedFirst = round % 2 === 0;
    const pair = [await millisecondsOf(isWatchedFirst), await millisecondsOf(!isWatchedFirst)];
    rounds.push(isWatchedFirst ? pair.reverse() : pair);
  }
  return rounds;
}
