import { agg, csv, job } from 'millrace';
import { Sale } from './sale.js';

export default job('group', (flow, params) => {
  flow
    .read(csv.source(params.input, { schema: Sale }))
    .keyBy(params.key as 'city' | 'user')
    .aggregate({ sales: agg.count(), total: agg.sum('amount') })
    .write(csv.sink(params.output));
});
