// The queries of bench/jobs/sales.ts as a programmer would write them with a streaming parser and a Map.
import { closeSync, createReadStream, openSync, writeFileSync } from 'node:fs';
import { inferSchema, initParser } from 'udsv';

const [query, input, users, output] = process.argv.slice(2);

async function forEachRow(path, visit) {
  let parser;
  for await (const text of createReadStream(path, { encoding: 'utf8' })) {
    parser ??= initParser(inferSchema(text, { encl: '"' }));
    parser.chunk(text, parser.typedArrs, (row) => void visit(row));
  }
  parser.end();
}

function write(header, rows, format) {
  const file = openSync(output, 'w');
  let text = `${header}\n`;
  for (const row of rows) {
    text += `${format(row)}\n`;
    if (text.length < 1 << 16) continue;
    writeFileSync(file, text);
    text = '';
  }
  writeFileSync(file, text);
  closeSync(file);
}

const totals = new Map();
function add(key, amount, groups = totals) {
  const group = groups.get(key);
  if (!group) return void groups.set(key, { sales: 1, total: amount });
  group.sales++;
  group.total += amount;
}
const formatGroup = ([key, { sales, total }]) => `${key},${sales},${total}`;

if (query === 'sort') {
  const rows = [];
  await forEachRow(input, (row) => rows.push(row));
  rows.sort((one, other) => (one[2] === other[2] ? one[0] - other[0] : one[2] < other[2] ? -1 : 1));
  write('id,ts,user,city,amount,note', rows, (row) => (row[5].includes(',') ? row.with(5, `"${row[5]}"`) : row).join());
} else if (query === 'minute') {
  await forEachRow(input, (row) => {
    const minute = Math.floor(row[1] / 60_000);
    if (!totals.has(minute)) totals.set(minute, new Map());
    add(row[3], row[4], totals.get(minute));
  });
  const rows = [...totals].flatMap(([minute, cities]) =>
    Array.from(cities, ([city, group]) => [`${city},${minute * 60_000},${(minute + 1) * 60_000}`, group]),
  );
  write('city,windowStart,windowEnd,sales,total', rows, formatGroup);
} else {
  const segments = new Map();
  if (query === 'join') await forEachRow(users, ([user, segment]) => segments.set(user, segment));
  const [key, visit] = {
    city: ['city', (row) => add(row[3], row[4])],
    user: ['user', (row) => add(row[2], row[4])],
    join: ['segment', (row) => add(segments.get(row[2]), row[4])],
    functions: ['city', (row) => row[4] > 100 && add(row[3], row[4] * 1.2)],
  }[query];
  await forEachRow(input, visit);
  write(`${key},sales,total`, totals, formatGroup);
}
