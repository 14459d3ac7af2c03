import { agg, csv, job, t, windows } from 'millrace';

const Click = t.row({ page: t.string, ts: t.safeInt });
const PAGES = ['home', 'search', 'cart', 'help'];

const click = (ts: number) => ({ page: PAGES[ts % 4], ts });

// Whatever fails, a page has 250 clicks in each of 40 windows.
export default job('recovery', (flow, { output }) => {
  flow
    .generate(40_000, click, { type: Click, perSecond: 2000 })
    .id('clicks')
    .eventTime('ts')
    .id('watermarks')
    .keyBy('page')
    .window(windows.tumbling('1s'))
    .aggregate({ clicks: agg.count() })
    .id('count')
    .write(csv.sink(output, { header: false }));
});
