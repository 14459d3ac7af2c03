// Every key comes twice, in scattered order, so all are live at once and each is read back.
import { agg, csv, job, t } from 'millrace';

export default job('live keys', (flow, params) => {
  const keys = Number(params.keys);
  flow
    .generate(2 * keys, (index) => ({ key: `user-${(index * 7_368_787) % keys}` }), { type: t.row({ key: t.string }) })
    .keyBy('key')
    .process(
      (_, context) => {
        const seen = context.value('seen', { type: t.int });
        const count = (seen.get() ?? 0) + 1;
        seen.set(count);
        context.emit({ count });
      },
      { type: t.row({ count: t.int }) },
    )
    .aggregate({ total: agg.sum('count') })
    .write(csv.sink(params.output));
});
