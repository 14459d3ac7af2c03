// Not every bundler can load a package on demand in a worker.
import { flatten, parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { type Parquet, parquetOn } from '../connectors/parquet/index.js';

export const parquet: Parquet = parquetOn({
  reading: async () => ({ flatten, parquetMetadataAsync, parquetRead, parquetSchema, compressors }),
  writing: async () => ({ ByteWriter, ParquetWriter }),
  compressorOf: () => undefined,
});
