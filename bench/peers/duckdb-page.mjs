// Runs one query in DuckDB-Wasm: the build that `selectBundle` picks by default, reading the files where they are.
import { AsyncDuckDB, DuckDBDataProtocol, VoidLogger } from '@duckdb/duckdb-wasm';

const OUTPUT = 'opfs://duckdb.csv';

export default async function main(sql, sales, users) {
  const database = new AsyncDuckDB(new VoidLogger(), new Worker('/duckdb-browser-eh.worker.js'));
  await database.instantiate(new URL('/duckdb-eh.wasm', location.href).href);
  for (const [name, file] of Object.entries({ 'sales.csv': sales, 'users.csv': users }))
    await database.registerFileHandle(name, file, DuckDBDataProtocol.BROWSER_FILEREADER, true);
  // Its files in memory are copied each time that they grow, which makes a large result slow.
  await database.registerOPFSFileName(OUTPUT);
  await (await database.connect()).query(`COPY (${sql}) TO '${OUTPUT}' (USE_TMP_FILE false)`);
  await database.dropFile(OUTPUT);
  return (await (await navigator.storage.getDirectory()).getFileHandle('duckdb.csv')).getFile();
}
