// The same queries on other kinds of data, beside DuckDB.
import { salesFile } from '../scripts/sales-data.mjs';
import { contest, duckDb, millrace, ratioOf } from './contest.mjs';
import { median, printTable } from './measure.mjs';
import { derivedFile, readSales, readSalesAsJson, sqlOf, usersFile } from './sales.mjs';

const QUERIES = ['city', 'user', 'sort', 'join'];
const EXTRA_COLUMNS = Array.from({ length: 34 }, (_, index) => ({
  name: `extra${index}`,
  type: ['BIGINT', 'VARCHAR', 'DOUBLE'][index % 3],
  value: [`hash(id, ${index}) % 100000`, 'city', 'amount'][index % 3],
}));

const inOtherScripts = (column) =>
  `translate(${column}, 'abcdefghijklmnopqrstuvwxyz', 'абвгдежзиклмнαβγδεζ東京都市町村区') AS ${column}`;

/** `make` is a query on the usual sales. */
const SHAPES = {
  wide: {
    title: '40 columns, 1M rows',
    make: (sales) =>
      `SELECT *, ${EXTRA_COLUMNS.map(({ name, value }) => `${value} AS ${name}`)} FROM ${sales} LIMIT 1000000`,
    read: (path) => readSales(path, { more: EXTRA_COLUMNS.map(({ name, type }) => `, ${name}: '${type}'`).join('') }),
  },
  prefix: {
    title: 'keys with 48 characters in common',
    make: (sales) => {
      const prefixed = (column) => `'https://accounts.example.com/customers/profiles/' || ${column} AS ${column}`;
      return `SELECT * REPLACE (${prefixed('"user"')}, ${prefixed('city')}) FROM ${sales}`;
    },
  },
  zipf: {
    title: 'a Zipf `user`',
    make: (sales) =>
      `SELECT * REPLACE (md5(floor(pow(500000, hash(id) / pow(2, 64)))::INT::VARCHAR)[:12] || 'u' AS "user") FROM ${sales}`,
  },
  scripts: {
    title: 'Cyrillic, Greek and CJK text',
    make: (sales) => `SELECT * REPLACE (${['"user"', 'city', 'note'].map(inOtherScripts)}) FROM ${sales}`,
  },
  quoted: { title: 'every field quoted', make: (sales) => `FROM ${sales}`, options: 'FORMAT csv, FORCE_QUOTE *' },
  jsonl: {
    title: 'JSON Lines',
    make: (sales) => `FROM ${sales}`,
    options: 'FORMAT json',
    read: readSalesAsJson,
    reading: 'jsonl',
  },
  inferred: { title: 'schema inferred', read: (path) => `read_csv('${path}')`, reading: 'inferred' },
};

export async function runShapes({ rounds }) {
  const usual = salesFile(5e6);
  const table = [];
  for (const [name, { title, make, options, read = readSales, reading = 'csv' }] of Object.entries(SHAPES)) {
    const path = `data/sales-${name}.${reading}`;
    const input = make ? await derivedFile(path, make(readSales(usual)), options) : usual;
    const users = await usersFile(input, read(input));
    const cells = [];
    for (const query of QUERIES) {
      const command = millrace('sales', { query, input, users, reading });
      const peers = [duckDb(sqlOf(query, read(input), users))];
      const [ours, theirs] = await contest(
        { title: `${title}, ${query}`, command, peers, isOrdered: query === 'sort' },
        Math.min(rounds, 3),
      );
      cells.push(`${median(ours.map((run) => run.seconds)).toFixed(2)} s, ${ratioOf(ours, theirs).toFixed(2)}×`);
    }
    table.push([title, ...cells]);
  }
  printTable(['shape', 'by `city`', 'by `user`', 'sort', 'join'], table);
}
