import { csv, job, t } from 'millrace';

const Order = t.row({ id: t.safeInt, note: t.string });
const order = (id: number) => ({ id, note: '.'.repeat(100) });

// The source could go four times as fast, but has to wait.
export default job('backpressure', (flow, { output }) => {
  flow
    .generate(Infinity, order, {
      type: Order,
      perSecond: 40_000,
    })
    .id('orders')
    .keyBy(({ id }) => id % 1000)
    .process(({ id }, context) => {
      const until = performance.now() + 0.2;
      while (performance.now() < until);
      const seen = context.value('seen', { type: t.int });
      seen.set((seen.get() ?? 0) + 1);
      if (id % 5000 === 0)
        context.emit({ id, seen: seen.get() });
    })
    .id('slow check')
    .write(csv.sink(output));
});
