import { expect } from 'vitest';
import { differences } from '../../scripts/duckdb.mjs';

export async function expectSameAsDuckDb(path, sql, options) {
  expect(await differences(path, sql, options)).toEqual([]);
}
