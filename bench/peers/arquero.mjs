// The queries of bench/jobs/sales.ts in Arquero.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { fromCSV, op } from 'arquero';

const [query, input, users, output] = process.argv.slice(2);
const ROWS_PER_WRITE = 100_000;

/** Its `loadCSV` reads in chunks, and miscounts this file. */
const load = (path, options) => fromCSV(readFileSync(path, 'utf8'), options);

const sales = load(input, { autoType: false, parse: { id: Number, ts: Number, amount: Number } });
const totals = (table, ...keys) => table.groupby(...keys).rollup({ sales: op.count(), total: op.sum('amount') });
const result = {
  city: () => totals(sales, 'city'),
  user: () => totals(sales, 'user'),
  minute: () =>
    totals(sales, 'city', { windowStart: (sale) => op.floor(sale.ts / 60000) * 60000 }).derive(
      { windowEnd: (group) => group.windowStart + 60000 },
      { after: 'windowStart' },
    ),
  sort: () => sales.orderby('user', 'id').reify(),
  join: () => totals(sales.lookup(load(users, { autoType: false }), 'user', 'segment'), 'segment'),
}[query]();

writeFileSync(output, '');
for (let offset = 0; offset < result.numRows(); offset += ROWS_PER_WRITE)
  appendFileSync(output, result.toCSV({ offset, limit: ROWS_PER_WRITE, header: offset === 0 }));
