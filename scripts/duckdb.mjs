// DuckDB as the oracle of the tests and the benchmarks.
import { DuckDBInstance } from '@duckdb/node-api';

const connection = await (await DuckDBInstance.create()).connect();

export async function query(sql) {
  return (await connection.runAndReadAll(sql)).getRowsJS();
}

/**
 * Up to three ways in which a CSV file differs from what a query gives: in its columns, its rows,
 * or their order if `isOrdered`. Doubles may differ in how their sums were rounded.
 */
export async function differences(path, sql, { isOrdered = false } = {}) {
  await query(`CREATE OR REPLACE TABLE expected AS ${sql}`);
  if ((await query('FROM expected LIMIT 1')).length === 0) return ['The query gives no rows, which proves nothing.'];
  const columns = (await query('DESCRIBE expected')).map(([name, type]) => ({ name, type }));
  const [header] = await query(`FROM read_csv('${path}', header = false, all_varchar = true) LIMIT 1`);
  if (String(header) !== String(columns.map(({ name }) => name))) return [`The header is ${header}.`];
  const types = columns.map(({ name, type }) => `'${name}': '${type}'`);
  await query(
    `CREATE OR REPLACE TABLE actual AS FROM read_csv('${path}', header = true, auto_detect = false, allow_quoted_nulls = false, columns = {${types}})`,
  );

  const exactFirst = columns.toSorted((left, right) => (left.type === 'DOUBLE') - (right.type === 'DOUBLE'));
  const place = isOrdered ? 'rowid' : `row_number() OVER (ORDER BY ${exactFirst.map(({ name }) => `"${name}"`)})`;
  const differs = columns.map(({ name, type }) => {
    const [left, right] = [`expected."${name}"`, `actual."${name}"`];
    const isClose =
      type === 'DOUBLE' ? `coalesce(abs(${left} - ${right}) <= 1e-9 * (1 + abs(${left})), false)` : 'false';
    return `(${left} IS DISTINCT FROM ${right} AND NOT ${isClose})`;
  });
  const found = await query(
    `FROM (SELECT ${place} AS place, * FROM expected) expected FULL JOIN (SELECT ${place} AS place, * FROM actual) actual
     ON expected.place = actual.place WHERE expected.place IS NULL OR actual.place IS NULL OR ${differs.join(' OR ')} LIMIT 3`,
  );
  await query('DROP TABLE expected; DROP TABLE actual');
  return found;
}
