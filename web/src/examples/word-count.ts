import { agg, csv, desc, job, t } from 'millrace';

const LINES = [
  'the race brings the water to the wheel',
  'the wheel turns the stone',
  'the stone grinds what the cart brings',
];
const Word = t.row({ word: t.string });

export default job('word count', (flow, { output }) => {
  flow
    .generate(30_000, (index) => LINES[index % 3], {
      perSecond: 6000,
    })
    .id('lines')
    .flatMap(
      (line) => line.split(' ').map((word) => ({ word })),
      {
        type: Word,
      },
    )
    .id('split')
    .keyBy('word')
    .aggregate({ count: agg.count() })
    .id('count')
    .sortBy(desc('count'), 'word')
    .id('rank')
    .write(csv.sink(output));
});
