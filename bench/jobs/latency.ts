// Notes when each record is made, and writes how long it took to cross one exchange.
import { csv, job, t } from 'millrace';

/** The same clock on every thread. */
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

export default job('latency', (flow, { perSecond, seconds, output }) => {
  flow
    .generate(Number(perSecond) * Number(seconds), (index) => ({ index, madeMs: nowMs() }), {
      perSecond: Number(perSecond),
      type: t.row({ index: t.int, madeMs: t.double }),
    })
    .keyBy('index')
    .process(({ index, madeMs }) => [{ index, ms: nowMs() - madeMs }], { type: t.row({ index: t.int, ms: t.double }) })
    .write(csv.sink(output));
});
