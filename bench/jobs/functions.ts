import { agg, csv, job } from 'millrace';
import { Sale } from './sale.js';

export default job('functions', (flow, params) => {
  flow
    .read(csv.source(params.input, { schema: Sale }))
    .filter((sale) => sale.amount > 100)
    .map((sale) => ({ city: sale.city, amount: sale.amount * 1.2 }))
    .keyBy('city')
    .aggregate({ sales: agg.count(), total: agg.sum('amount') })
    .write(csv.sink(params.output));
});
