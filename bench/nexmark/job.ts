// millrace run bench/nexmark/job.ts query=q5 events=1000000 output=q5.csv --mode streaming
import { csv, job, type Sink, type Stream } from 'millrace';
import { events } from './events.js';
import { QUERIES } from './queries.js';

const DISCARD: Sink<unknown> = { name: 'discard', open: () => ({ write() {} }) };

export default job('nexmark', (flow, { query, events: count = '1000000', output }) => {
  const all = events(flow, Number(count));
  const build = { ...QUERIES, persons: () => all.persons, auctions: () => all.auctions }[query];
  if (!build)
    throw new Error(
      `Pass query= with one of ${Object.keys(QUERIES).join(', ')}, or persons or auctions for those events.`,
    );
  (build(all) as Stream<object>).write(output ? csv.sink(output) : DISCARD);
});
