// An endless source in front of a keyed step that takes a tenth of a millisecond for each record.
import { job, t } from 'millrace';

const Event = t.row({ user: t.int, note: t.string });
const WORK_MS = 0.1;

export default job('backpressure', (flow) => {
  flow
    .generate(Number.POSITIVE_INFINITY, (index) => ({ user: index % 1000, note: 'x'.repeat(index % 80) }), {
      type: Event,
    })
    .keyBy('user')
    .process(({ note }, context) => {
      for (const until = performance.now() + WORK_MS; performance.now() < until; );
      context.value('last').set(note);
    })
    .write({ name: 'discard', open: () => ({ write() {} }) });
});
