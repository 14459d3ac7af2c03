// millrace run bench/jobs/parquet.ts query=city input=sales.parquet output=out.csv
import { agg, csv, job, t } from 'millrace';
import { parquet } from 'millrace/parquet';

const Sale = t.row({ id: t.safeInt, ts: t.safeInt, user: t.string, city: t.string, amount: t.double, note: t.string });

export default job('parquet', (flow, { query, input, output }) => {
  if (query === 'write') flow.read(csv.source(input, { schema: Sale })).write(parquet.sink(output));
  else
    flow
      .read(parquet.source(input))
      .keyBy('city')
      .aggregate({ sales: agg.count(), total: agg.sum('amount') })
      .write(csv.sink(output));
});
