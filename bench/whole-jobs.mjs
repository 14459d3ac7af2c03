// Each workload as whole processes, taking turns with its peer, with the outputs checked.
import { rmSync } from 'node:fs';
import { differences, query } from '../scripts/duckdb.mjs';
import { salesFile } from '../scripts/sales-data.mjs';
import { measureProcess, median, printTable } from './measure.mjs';

const OURS = 'data/millrace-output.csv';
const THEIRS = 'data/peer-output.csv';
const SALE =
  "columns = {id: 'BIGINT', ts: 'BIGINT', user: 'VARCHAR', city: 'VARCHAR', amount: 'DOUBLE', note: 'VARCHAR'}";

/** DuckDB is given the schema too, so neither side spends time guessing it. */
const sales = (path, header = true) => `read_csv('${path}', header = ${header}, auto_detect = false, ${SALE})`;
const millrace = (job, input, ...rest) => [
  process.execPath,
  'dist/cli.js',
  'run',
  `bench/jobs/${job}.ts`,
  `input=${input}`,
  `output=${OURS}`,
  ...rest,
];

function besideDuckDb(command, sql, isOrdered = false) {
  return {
    command,
    peer: 'DuckDB',
    peerCommand: [process.execPath, 'bench/peers/duckdb.mjs', `COPY (${sql}) TO '${THEIRS}'`],
    check: () => differences(OURS, `FROM '${THEIRS}'`, { isOrdered }),
  };
}

const grouped = (key) => (input) =>
  besideDuckDb(
    millrace('group', input, `key=${key}`),
    `SELECT "${key}", count(*) AS sales, sum(amount) AS total FROM ${sales(input)} GROUP BY 1`,
  );

async function joined(input) {
  const users = 'data/users.csv';
  await query(
    `COPY (SELECT "user", 'segment-' || hash("user") % 50 AS segment FROM ${sales(input)} GROUP BY 1) TO '${users}'`,
  );
  return besideDuckDb(
    millrace('join', input, `users=${users}`),
    `SELECT segment, count(*) AS sales, sum(amount) AS total FROM ${sales(input)}
     JOIN read_csv('${users}', header = true, auto_detect = false, columns = {user: 'VARCHAR', segment: 'VARCHAR'}) USING ("user") GROUP BY 1`,
  );
}

/** Hashes each row with its place, so that two large files can be compared without holding them. */
async function fingerprint(source) {
  return String(
    await query(
      `SELECT count(*), sum(hash(place, id, ts, "user", city, amount, note)) FROM (SELECT row_number() OVER () AS place, * FROM ${source})`,
    ),
  );
}

const besideGnuSort = (input) => ({
  command: millrace('sort', input, '--memory', '128MiB'),
  peer: 'GNU sort -S 128M',
  peerCommand: ['sort', '-S', '128M', '-t,', '-k3,3', '-k1,1n', '-o', THEIRS, input],
  async check() {
    // GNU sort takes the header for one more line.
    const theirs = `read_csv('${THEIRS}', header = false, auto_detect = false, ignore_errors = true, ${SALE})`;
    return (await fingerprint(sales(OURS))) === (await fingerprint(theirs)) ? [] : ['The sorted files differ.'];
  },
});

const LIVE_KEYS = 10_000_000;

const liveKeys = () => ({
  command: millrace('live-keys', 'none', `keys=${LIVE_KEYS}`, '--memory', '128MiB', '--mode', 'streaming'),
  peer: 'a `Map`',
  peerCommand: [process.execPath, '--max-old-space-size=4096', 'bench/peers/live-keys.mjs', String(LIVE_KEYS), THEIRS],
  check: () => differences(OURS, `FROM '${THEIRS}'`),
});

export const WORKLOADS = {
  city: { title: 'count and sum by `city`', rows: 5e6, make: grouped('city') },
  user: { title: 'count and sum by `user`', rows: 5e6, make: grouped('user') },
  join: { title: 'join with the users, then sum', rows: 5e6, make: joined },
  sort: {
    title: 'sort by `user`, `id`',
    rows: 5e6,
    make: (input) => besideDuckDb(millrace('sort', input), `FROM ${sales(input)} ORDER BY "user", id`, true),
  },
  'sort-128': { title: 'the sort, `--memory 128MiB`', rows: 5e6, make: besideGnuSort },
  'sort-3gb': { title: 'the sort of 3 GB, `--memory 128MiB`', rows: 48e6, make: besideGnuSort, isLong: true },
  'live-keys': { title: 'state of 10M live keys, `--memory 128MiB`', make: liveKeys, isLong: true },
};

function describe(runs) {
  const seconds = runs.map((run) => run.seconds);
  const spread = runs.length > 1 ? ` (${Math.min(...seconds).toFixed(2)} to ${Math.max(...seconds).toFixed(2)})` : '';
  return [`${median(seconds).toFixed(2)}${spread}`, Math.round(Math.max(...runs.map((run) => run.peakMb))) || 'n/a'];
}

export async function runWholeJobs(names, rounds) {
  const table = [];
  for (const { title, rows, make, isLong } of names.map((name) => WORKLOADS[name])) {
    console.error(`${title}…`);
    const { command, peer, peerCommand, check } = await make(rows && salesFile(rows));
    const [ours, theirs] = [[], []];
    for (let round = 0; round < (isLong ? 1 : rounds); round++) {
      // Neither side pays for deleting an earlier output.
      for (const output of [OURS, THEIRS]) rmSync(output, { force: true });
      ours.push(await measureProcess(command));
      theirs.push(await measureProcess(peerCommand, { LC_ALL: 'C' }));
    }
    const found = await check();
    if (found.length > 0) throw new Error(`${title}: the outputs differ: ${found.join('; ')}`);
    for (const output of [OURS, THEIRS]) rmSync(output);
    const ratio = median(ours.map((run) => run.seconds)) / median(theirs.map((run) => run.seconds));
    table.push([title, ...describe(ours), peer, ...describe(theirs), `${ratio.toFixed(2)}×`]);
  }
  printTable(['workload', 'Millrace, s', 'peak MB', 'peer', 'peer, s', 'peak MB', 'time ratio'], table);
}
