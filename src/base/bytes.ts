export function concatenate(chunks: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(chunks.reduce((total, chunk) => total + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    joined.set(chunk, offset);
    offset += chunk.length;
  }
  return joined;
}

/** Unsigned byte order, for arrays outside the linear memory. */
export function compareByteArrays(left: Uint8Array, right: Uint8Array): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    if (left[index] !== right[index]) return left[index] - right[index];
  }
  return left.length - right.length;
}

/** Browsers' text codecs and streams refuse shared memory. */
export function unshared(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes.buffer instanceof ArrayBuffer ? (bytes as Uint8Array<ArrayBuffer>) : bytes.slice();
}

// By default a decoder drops a leading U+FEFF, which here is data.
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** Node's decoders read shared memory, which saves a copy. */
let decodesShared = true;

export function decodeWith(decoder: TextDecoder, bytes: Uint8Array): string {
  if (!decodesShared) return decoder.decode(unshared(bytes));
  try {
    return decoder.decode(bytes);
  } catch (error) {
    if (bytes.buffer instanceof ArrayBuffer) throw error;
    decodesShared = false;
    return decodeWith(decoder, bytes);
  }
}

/** Invalid bytes become U+FFFD. */
export function decodeUtf8(bytes: Uint8Array): string {
  return decodeWith(utf8, bytes);
}

const UNITS_PER_CALL = 4096;

/** Unlike a TextDecoder, this keeps lone surrogates. */
export function stringFromUnits(units: Uint16Array | Uint8Array | number[]): string {
  if (units.length <= UNITS_PER_CALL) return String.fromCharCode.apply(null, units as number[]);
  const parts: string[] = [];
  for (let start = 0; start < units.length; start += UNITS_PER_CALL) {
    parts.push(stringFromUnits(units.slice(start, start + UNITS_PER_CALL)));
  }
  return parts.join('');
}
