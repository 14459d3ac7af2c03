const POLYNOMIAL = 0xedb88320;

let tables: Int32Array | undefined;

/** Table `n` holds the effect of a byte that is followed by `n` zeros, so eight bytes take one step. */
function makeTables(): Int32Array {
  const made = new Int32Array(8 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
    made[byte] = remainder;
  }
  for (let index = 256; index < made.length; index++)
    made[index] = (made[index - 256] >>> 8) ^ made[made[index - 256] & 255];
  return made;
}

/** The CRC-32 of gzip and PNG. `before` is that of the bytes that came first. */
export function crc32(bytes: Uint8Array, before = 0): number {
  tables ??= makeTables();
  const table = tables;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = ~before;
  let offset = 0;
  for (const last = bytes.length - 8; offset <= last; offset += 8) {
    const low = crc ^ view.getInt32(offset, true);
    const high = view.getInt32(offset + 4, true);
    crc =
      table[1792 + (low & 255)] ^
      table[1536 + ((low >>> 8) & 255)] ^
      table[1280 + ((low >>> 16) & 255)] ^
      table[1024 + (low >>> 24)] ^
      table[768 + (high & 255)] ^
      table[512 + ((high >>> 8) & 255)] ^
      table[256 + ((high >>> 16) & 255)] ^
      table[high >>> 24];
  }
  for (; offset < bytes.length; offset++) crc = (crc >>> 8) ^ table[(crc ^ bytes[offset]) & 255];
  return ~crc >>> 0;
}

export function crc32OfText(text: string): string {
  return crc32(new TextEncoder().encode(text)).toString(16).padStart(8, '0');
}
