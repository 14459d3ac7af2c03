import { DuckDBInstance } from '@duckdb/node-api';
import { expect } from 'vitest';

const connection = await (await DuckDBInstance.create()).connect();

export async function query(sql) {
  return (await connection.runAndReadAll(sql)).getRowsJS();
}

/**
 * Checks that a CSV file holds what a query gives: the same columns and the same rows, in the same
 * order if `isOrdered`. Doubles may differ in how their sums were rounded.
 */
export async function expectSameAsDuckDb(path, sql, { isOrdered = false } = {}) {
  await query(`CREATE OR REPLACE TABLE expected AS ${sql}`);
  const columns = (await query('DESCRIBE expected')).map(([name, type]) => ({ name, type }));
  const types = columns.map(({ name, type }) => `'${name}': '${type}'`);
  const [header] = await query(`FROM read_csv('${path}', header = false, all_varchar = true) LIMIT 1`);
  expect(header).toEqual(columns.map(({ name }) => name));
  await query(
    `CREATE OR REPLACE TABLE actual AS FROM read_csv('${path}', header = true, auto_detect = false, allow_quoted_nulls = false, columns = {${types}})`,
  );

  const exactFirst = columns.toSorted((left, right) => (left.type === 'DOUBLE') - (right.type === 'DOUBLE'));
  const order = isOrdered ? 'rowid' : exactFirst.map(({ name }) => `"${name}"`);
  const numbered = (table) => `(SELECT row_number() OVER (ORDER BY ${order}) AS place, * FROM ${table})`;
  const differs = columns.map(({ name, type }) => {
    const [left, right] = [`expected."${name}"`, `actual."${name}"`];
    const isClose =
      type === 'DOUBLE' ? `coalesce(abs(${left} - ${right}) <= 1e-9 * (1 + abs(${left})), false)` : 'false';
    return `(${left} IS DISTINCT FROM ${right} AND NOT ${isClose})`;
  });
  const differences = await query(
    `FROM ${numbered('expected')} expected FULL JOIN ${numbered('actual')} actual ON expected.place = actual.place
     WHERE expected.place IS NULL OR actual.place IS NULL OR ${differs.join(' OR ')} LIMIT 3`,
  );
  expect(differences).toEqual([]);
  expect((await query('SELECT count(*) FROM actual'))[0][0]).toBeGreaterThan(0n);
}
