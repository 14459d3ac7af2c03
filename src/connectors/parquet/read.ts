import type * as Hyparquet from 'hyparquet';
import { sum } from '../../base/arrays.js';
import { ValueError } from '../../base/errors.js';
import { ByteStream } from '../io/byte-stream.js';
import type { StoredField } from '../tables/stored-type.js';
import type { OpenTable, RandomAccess, RawRows } from '../tables/table-source.js';
import { bareSchemaOf, textOrBytes } from './read-schema.js';

export interface ParquetReading
  extends Pick<typeof Hyparquet, 'parquetMetadataAsync' | 'parquetRead' | 'parquetSchema' | 'flatten'> {
  readonly compressors: Hyparquet.Compressors;
}

/** Most footers are shorter, and a longer one takes a second read. */
const FOOTER_BYTES = 16 * 1024;

/** Each row group is a split. */
export async function openParquet(library: ParquetReading, input: RandomAccess | ByteStream): Promise<OpenTable> {
  if (input instanceof ByteStream)
    throw new ValueError('Parquet is read from its end, which a stream does not allow. Pass a path, a Blob or bytes.');
  const file = {
    byteLength: input.sizeBytes,
    slice: async (start: number, end = input.sizeBytes) => (await input.read(start, end)).buffer,
  };
  const metadata = await library.parquetMetadataAsync(file, { initialFetchSize: FOOTER_BYTES, geoparquet: false });
  const { columns, elements, leafPaths } = bareSchemaOf(library.parquetSchema(metadata));
  const lengths = metadata.row_groups.map((group) => Number(group.num_rows));

  async function* read(split: number, wanted: readonly StoredField[]): AsyncGenerator<RawRows> {
    const [group, length] = [metadata.row_groups[split], lengths[split]];
    const chunks = group.columns.map((chunk, index) => ({
      ...chunk,
      ...(chunk.meta_data && { meta_data: { ...chunk.meta_data, path_in_schema: leafPaths[index] } }),
    }));
    const pieces = new Map(wanted.map(({ key }) => [key, [] as Hyparquet.DecodedArray[]]));
    if (wanted.length > 0 && length > 0)
      await library.parquetRead({
        file,
        metadata: {
          ...metadata,
          schema: elements,
          num_rows: group.num_rows,
          row_groups: [{ ...group, columns: chunks }],
        },
        columns: [...pieces.keys()],
        compressors: library.compressors,
        utf8: false,
        parsers: { stringFromBytes: textOrBytes, timestampFromNanoseconds: (nanoseconds) => nanoseconds },
        onChunk: ({ columnName, columnData }) => pieces.get(columnName)?.push(columnData),
      });
    const values = Array.from(pieces.values(), (own) => library.flatten(own));
    if (values.some((own) => own.length !== length))
      throw new Error(`a column of row group ${split} does not have its ${length} rows`);
    yield { start: sum(lengths.slice(0, split)), length, columns: values };
  }

  return { columns, splits: lengths.length, read };
}
