import type { Field } from '../../types/type.js';
import type { TableEncoder } from '../tables/table-sink.js';
import type { TimeUnit } from '../tables/temporal.js';
import { type Block, END_OF_STREAM, headBytesOf, MAGIC, writeFooter } from './framing.js';
import { type ArrowLibrary, arrowField, EXACT_VALUES } from './types.js';

/** Each group is encoded as a stream of its own, from which its one batch is taken. */
export function arrowEncoder(
  library: ArrowLibrary,
  columns: readonly Field[],
  unit: TimeUnit,
  format: 'file' | 'stream',
): TableEncoder {
  const fields = columns.map((column) => arrowField(library, column, unit));
  const schema = { version: library.Version.V5, endianness: library.Endianness.Little, fields, metadata: null };
  function encode(values: readonly unknown[][]): { schema: Uint8Array; batch: Uint8Array } {
    const built = fields.map(({ type }, index) => library.columnFromValues(values[index] ?? [], type, EXACT_VALUES));
    const bytes = library.tableToIPC(new library.Table(schema, built), { format: 'stream' }) as Uint8Array;
    return {
      schema: bytes.subarray(0, headBytesOf(bytes)),
      batch: bytes.subarray(headBytesOf(bytes), -END_OF_STREAM.length),
    };
  }
  const schemaMessage = encode([]).schema;
  const unwritten = format === 'file' ? [MAGIC, schemaMessage] : [schemaMessage];
  const blocks: Block[] = [];
  let start = MAGIC.length + schemaMessage.length;
  return {
    group(values) {
      const { batch } = encode(values);
      if (format === 'file')
        blocks.push({ start, headBytes: headBytesOf(batch), bodyBytes: batch.length - headBytesOf(batch) });
      start += batch.length;
      return [...unwritten.splice(0), batch];
    },
    end: () => [...unwritten, END_OF_STREAM, ...(format === 'file' ? [writeFooter(schemaMessage, blocks)] : [])],
  };
}
