import { agg, csv, job, t } from 'millrace';
import { Sale } from './sale.js';

const User = t.row({ user: t.string, segment: t.string });

export default job('join', (flow, params) => {
  flow
    .read(csv.source(params.input, { schema: Sale }))
    .join(flow.read(csv.source(params.users, { schema: User })), { on: 'user' })
    .keyBy('segment')
    .aggregate({ sales: agg.count(), total: agg.sum('amount') })
    .write(csv.sink(params.output));
});
