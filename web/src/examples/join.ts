import { agg, csv, job, t } from 'millrace';

const Order = t.row({ customer: t.int, cents: t.int });
const Customer = t.row({ customer: t.int, country: t.string });
const COUNTRIES = ['Chile', 'Ghana', 'Japan', 'Norway'];

const order = (id: number) => ({
  customer: (id * 7919) % 400_000,
  cents: id % 100,
});
const customer = (id: number) => ({
  customer: id,
  country: COUNTRIES[id % 4],
});

export default job('join', (flow, { output }) => {
  const customers = flow
    .generate(400_000, customer, { type: Customer })
    .id('customers');
  flow
    .generate(8_000_000, order, { type: Order })
    .id('orders')
    .join(customers, { on: 'customer' })
    .id('match')
    .keyBy('country')
    .aggregate({ orders: agg.count(), cents: agg.sum('cents') })
    .id('totals')
    .sortBy('country')
    .id('rank')
    .write(csv.sink(output));
});
