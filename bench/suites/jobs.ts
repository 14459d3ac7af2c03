// Whole jobs that every runtime can run: on one thread, from the bytes of a CSV file in memory.
import { fromCSV, op } from 'arquero';
import { agg, collect, csv, t } from 'millrace';
import { inferSchema, initParser } from 'udsv';
import { Random } from '../../src/platform/simulated/random.js';
import type { Suite } from './suite.js';

const ROWS = 300_000;
const schema = t.row({ id: t.int, city: t.string, user: t.string, cents: t.int });

type Row = [id: number, city: string, user: string, cents: number];

function totalsOf(rows: Iterable<Row>): [string, number][] {
  const totals = new Map<string, number>();
  for (const [, city, , cents] of rows) totals.set(city, (totals.get(city) ?? 0) + cents);
  return [...totals].sort();
}

function sortedIds(rows: Row[]): number[] {
  return rows.sort((one, other) => (one[2] < other[2] ? -1 : Number(one[2] > other[2]))).map(([id]) => id);
}

export function* jobSuites(): Generator<Suite> {
  const random = new Random(1);
  const lines = Array.from(
    { length: ROWS },
    (_, id) => `${id},city${random.below(400)},user${random.below(50_000)},${random.below(100_000)}`,
  );
  const file = new Blob([`id,city,user,cents\n${lines.join('\n')}`]);
  const split = async () =>
    (await file.text())
      .split('\n')
      .slice(1)
      .map((line): Row => {
        const [id, city, user, cents] = line.split(',');
        return [Number(id), city, user, Number(cents)];
      });
  const udsv = async () => {
    const text = await file.text();
    return initParser(inferSchema(text)).typedArrs(text) as Row[];
  };
  const table = async () => fromCSV(await file.text());

  yield {
    title: 'whole job: sum by city, a row',
    items: ROWS,
    isWholeJob: true,
    contenders: {
      Millrace: async () =>
        (
          await collect((flow) =>
            flow
              .read(csv.source(file, { schema }))
              .keyBy('city')
              .aggregate({ total: agg.sum('cents') }),
          )
        )
          .map(({ city, total }) => [city, total])
          .sort(),
      'plain JavaScript': async () => totalsOf(await split()),
      uDSV: async () => totalsOf(await udsv()),
      Arquero: async () =>
        (
          (await table())
            .groupby('city')
            .rollup({ total: op.sum('cents') })
            .objects() as { city: string; total: number }[]
        )
          .map(({ city, total }) => [city, total])
          .sort(),
    },
  };
  yield {
    title: 'whole job: sort by user, a row',
    items: ROWS,
    isWholeJob: true,
    contenders: {
      Millrace: async () =>
        (await collect((flow) => flow.read(csv.source(file, { schema })).sortBy('user').select('id'))).map(
          ({ id }) => id,
        ),
      'plain JavaScript': async () => sortedIds(await split()),
      uDSV: async () => sortedIds(await udsv()),
      Arquero: async () => Array.from((await table()).orderby('user', 'id').array('id')),
    },
  };
}
