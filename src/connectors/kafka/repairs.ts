// Two faults of the client library, both of which Kafka's own clients show up. Its other users can only gain by the repairs.

import type * as Library from '@platformatic/kafka';

const SNAPPY_MAGIC = '\x82SNAPPY\0';
/** The magic, and two versions. */
const SNAPPY_HEADER_BYTES = 16;
const repaired = new WeakSet<object>();

/** The Java producer frames Snappy, with a block for every 32 KiB, and the library reads only a single block. */
function readSnappyFrames({ compressionsAlgorithms: { snappy } }: typeof Library): void {
  const decompress = snappy.decompressSync;
  Object.assign(snappy, {
    decompressSync(data: Buffer) {
      if (!Buffer.isBuffer(data) || data.toString('latin1', 0, SNAPPY_MAGIC.length) !== SNAPPY_MAGIC)
        return decompress(data);
      const blocks: Buffer[] = [];
      for (let start = SNAPPY_HEADER_BYTES + 4, end = 0; start < data.length; start = end + 4) {
        end = start + data.readUInt32BE(start - 4);
        blocks.push(Buffer.from(decompress(data.subarray(start, end))));
      }
      return Buffer.concat(blocks);
    },
  });
}

/** It takes a 64-bit number's sign from bit 31, which garbles timestamps that lie 25 days apart in one batch. */
function writeLongVarInts({ Writer }: typeof Library): void {
  Writer.prototype.appendVarInt64 = function (value, append) {
    return this.appendUnsignedVarInt64((value << 1n) ^ (value >> 63n), append);
  };
}

export function repair(library: typeof Library): void {
  if (repaired.has(library.Writer)) return;
  repaired.add(library.Writer);
  readSnappyFrames(library);
  writeLongVarInts(library);
}
