import { csv, job, t } from 'millrace';

const ROWS = 2_000_000;
const Row = t.row({ key: t.int, note: t.string });

// Every key comes once, in scattered order: 130 MB in all.
function row(index: number) {
  return {
    key: (index * 7919) % ROWS,
    note: `row ${index} `.padEnd(56, '.'),
  };
}

export default job('sort', (flow, { output }) => {
  flow
    .generate(ROWS, row, { type: Row })
    .id('rows')
    .sortBy('key')
    .id('sort')
    .write(csv.sink(output));
});
