// The queries of bench/jobs/sales.ts in Arquero.
import { appendFileSync, writeFileSync } from 'node:fs';
import { loadCSV, op } from 'arquero';

const [query, input, users, output] = process.argv.slice(2);
const ROWS_PER_WRITE = 100_000;

const sales = await loadCSV(input, { autoType: false, parse: { id: Number, ts: Number, amount: Number } });
const totals = (table, ...keys) => table.groupby(...keys).rollup({ sales: op.count(), total: op.sum('amount') });
const result = await {
  city: () => totals(sales, 'city'),
  user: () => totals(sales, 'user'),
  minute: () =>
    totals(sales, 'city', { windowStart: (sale) => op.floor(sale.ts / 60000) * 60000 }).derive(
      { windowEnd: (group) => group.windowStart + 60000 },
      { after: 'windowStart' },
    ),
  sort: () => sales.orderby('user', 'id').reify(),
  join: async () => totals(sales.lookup(await loadCSV(users, { autoType: false }), 'user', 'segment'), 'segment'),
}[query]();

writeFileSync(output, '');
for (let offset = 0; offset < result.numRows(); offset += ROWS_PER_WRITE)
  appendFileSync(output, result.toCSV({ offset, limit: ROWS_PER_WRITE, header: offset === 0 }));
