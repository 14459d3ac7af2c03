import { MIB } from '../../base/units.js';
import { type Work, wait } from '../../base/work.js';
import { SLACK_BYTES } from '../../memory/generated/codes.js';
import type { ColumnarReader } from '../../operators/connector.js';
import type { OperatorContext } from '../../operators/operator.js';
import type { ColumnBatch } from '../../types/columns/column.js';
import type { ByteStream } from './byte-stream.js';
import { endlessRecord, type InputLayout, MAX_RECORD_BYTES, type RecordParser } from './record-parser.js';
import { READ_BUFFER_BYTES } from './split-reader.js';

/** Parses a stream as its bytes arrive. */
export function streamReader<Layout extends InputLayout>(
  context: OperatorContext,
  stream: ByteStream,
  layout: Layout,
  parser: RecordParser<Layout>,
): ColumnarReader {
  const { memory, kernels } = context.workspace;
  const buffer = context.workspace.scratch(READ_BUFFER_BYTES);
  let line = layout.dataLine;
  let held = 0;
  let incomplete = 0;

  function* parseHeld(isFinal: boolean): Work<ColumnBatch> {
    const { address } = buffer;
    const taken = yield* parser.parse(layout, { address, length: held }, line, isFinal);
    line += kernels.countLines(address, taken);
    held -= taken;
    incomplete = held;
    kernels.copyBytes(address, address + taken, held);
    if (held > MAX_RECORD_BYTES) throw endlessRecord(stream.name, line, held);
  }

  function* take(chunk: Uint8Array): Work<ColumnBatch> {
    for (let offset = 0; offset < chunk.length; ) {
      try {
        if (held + SLACK_BYTES === buffer.capacity) buffer.grow(held);
      } catch (cause) {
        throw endlessRecord(stream.name, line, held, cause);
      }
      const piece = chunk.subarray(offset, offset + buffer.capacity - SLACK_BYTES - held);
      memory.bytes.set(piece, buffer.address + held);
      offset += piece.length;
      held += piece.length;
      // Scanning a very long record again for every chunk would take quadratic time.
      if (incomplete < MIB || held + SLACK_BYTES === buffer.capacity) yield* parseHeld(false);
    }
  }

  return {
    *readColumns() {
      let skipped = 0;
      for (let chunk = yield* wait(stream.next(), 'idle'); chunk; chunk = yield* wait(stream.next(), 'idle')) {
        context.counters.add('bytesRead', chunk.length);
        const skip = Math.min(chunk.length, layout.dataStart - skipped);
        skipped += skip;
        yield* take(chunk.subarray(skip));
      }
      yield* parseHeld(true);
    },
    close: () => stream.close(),
  };
}
