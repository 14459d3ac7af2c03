// Runs one statement in native DuckDB, with its default settings, as a process of its own.
import { DuckDBInstance } from '@duckdb/node-api';

await (await (await DuckDBInstance.create()).connect()).run(process.argv[2]);
