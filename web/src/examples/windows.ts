import { agg, csv, job, jsonl, t, windows } from 'millrace';

const Reading = t.row({ sensor: t.string, ts: t.safeInt });

// One reading in 10 is a little behind, and one in 1000 far.
// With outOfOrder '5s' none is late, but results come later.
function reading(index: number) {
  const delay =
    index % 1000 === 999 ? 4000 : index % 10 === 9 ? 300 : 0;
  return {
    sensor: `sensor ${index % 3}`,
    ts: 10_000 + index - delay,
  };
}

export default job('windows', (flow, { output, late }) => {
  flow
    .generate(Infinity, reading, {
      type: Reading,
      perSecond: 1000,
    })
    .id('sensors')
    .eventTime('ts', { outOfOrder: '500ms' })
    .id('watermarks')
    .keyBy('sensor')
    .window(windows.tumbling('1s'), { late: jsonl.sink(late) })
    .aggregate({ readings: agg.count() })
    .id('each second')
    .write(csv.sink(output));
});
