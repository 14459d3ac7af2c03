// Flink's string form, straight from and to a JavaScript string. Columns use the kernel instead.
// Each UTF-16 unit is a varint, so ASCII is one byte a character, as it is in UTF-8.
import { decodeUtf8, stringFromUnits } from '../../base/bytes.js';
import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';
import { generate } from '../generate.js';
import { damaged } from './serializer.js';

const encoder = new TextEncoder();
/** From this length on, a call to a native codec costs less than a loop. */
const NATIVE_LENGTH = 48;
const MAX_UNIT_BYTES = 3;
const MAX_VARINT_BYTES = 5;
const CHUNK_UNITS = 1024;
/** An array of each short length: `String.fromCharCode` takes a whole array, and cutting one allocates. */
const shortUnits = Array.from({ length: NATIVE_LENGTH }, (_, length) => Array.from({ length }, () => 0));
const chunkUnits = Array.from({ length: CHUNK_UNITS }, () => 0);

export function writeVarint(output: DataOutput, value: number): void {
  for (; value >= 0x80; value >>>= 7) output.writeByte(value | 0x80);
  output.writeByte(value);
}

/** Reads the rest of a varint, given its first byte. */
function finishVarint(input: DataInput, first: number): number {
  let value = first & 0x7f;
  for (let byte = first, shift = 7; byte >= 0x80; shift += 7) {
    byte = input.readUnsignedByte();
    if (shift === 28 && byte > 0x07) throw damaged('a variable-length number runs past 31 bits');
    value |= (byte & 0x7f) << shift;
  }
  return value;
}

export function readVarint(input: DataInput): number {
  return finishVarint(input, input.readUnsignedByte());
}

/** False if the text is not ASCII, or the native encoder cannot write it in place. */
function writeAscii(output: DataOutput, text: string): boolean {
  const { bytes, position } = output;
  const end = position + text.length;
  // Browsers cannot encode into shared memory.
  if (end > output.limit || !(bytes.buffer instanceof ArrayBuffer)) return false;
  if (encoder.encodeInto(text, bytes.subarray(position, end)).read !== text.length) return false;
  output.position = end;
  return true;
}

/** The text without a header. */
export function writeUnits(output: DataOutput, text: string): void {
  const { length } = text;
  if (length >= NATIVE_LENGTH && writeAscii(output, text)) return;
  for (let index = 0; index < length; ) {
    const { bytes } = output;
    let { position } = output;
    // As many units as are sure to fit go without a check each.
    const end = Math.min(length, index + Math.floor((output.limit - position) / MAX_UNIT_BYTES));
    for (; index < end; index++) {
      let unit = text.charCodeAt(index);
      for (; unit >= 0x80; unit >>= 7) bytes[position++] = unit | 0x80;
      bytes[position++] = unit;
    }
    output.position = position;
    if (index < length) writeVarint(output, text.charCodeAt(index++));
  }
}

type ShortReader = (bytes: Uint8Array, position: number) => string | undefined;
const shortReaders: (ShortReader | undefined)[] = shortUnits.map(() => undefined);

/** For ASCII of one length. A call with its arguments spelt out takes half the time of one with an array. */
function shortReader(length: number): ShortReader {
  const units = shortUnits[length];
  const names = units.map((_, index) => `unit${index}`);
  return generate<ShortReader>(
    `(bytes, position) => {
      ${names.map((name, index) => `const ${name} = bytes[position + ${index}];`).join('')}
      return (${[0, ...names].join('|')}) < 0x80 ? String.fromCharCode(${names}) : undefined;
    }`,
    (bytes, position) => {
      let allBits = 0;
      for (let index = 0; index < length; index++) {
        units[index] = bytes[position + index];
        allBits |= units[index];
      }
      return allBits < 0x80 ? String.fromCharCode.apply(null, units) : undefined;
    },
  );
}

/** Undefined if the text is not ASCII, or not in one piece. */
function readAscii(input: DataInput, length: number): string | undefined {
  const { bytes, position } = input;
  const end = position + length;
  if (end > input.limit) return undefined;
  let text: string | undefined;
  if (length < NATIVE_LENGTH) {
    shortReaders[length] ??= shortReader(length);
    text = shortReaders[length](bytes, position);
    if (text === undefined) return undefined;
  } else {
    // Any other byte either joins its neighbours into one character, or is invalid and becomes U+FFFD.
    text = decodeUtf8(bytes.subarray(position, end));
    if (text.length !== length || text.includes('\ufffd')) return undefined;
  }
  input.position = end;
  return text;
}

function readAnyUnits(input: DataInput, length: number): string {
  input.require(length);
  // Moving to the next segment runs the user's code, which may read a string into the shared arrays too.
  const mayStraddle = input.limit - input.position < Math.min(input.remaining, MAX_VARINT_BYTES * length);
  let text = '';
  for (let left = length; left > 0; ) {
    const shared = left >= CHUNK_UNITS ? chunkUnits : shortUnits[Math.min(left, NATIVE_LENGTH - 1)];
    const units = mayStraddle ? shared.slice() : shared;
    for (let index = 0; index < units.length; index++) {
      const unit = readVarint(input);
      if (unit > 0xffff) throw damaged(`${unit} is not a UTF-16 unit`);
      units[index] = unit;
    }
    text += stringFromUnits(units);
    left -= units.length;
  }
  return text;
}

export function readUnits(input: DataInput, length: number): string {
  return readAscii(input, length) ?? readAnyUnits(input, length);
}

/** The header is the length plus one, which leaves 0 for null. */
export function writeString(output: DataOutput, text: string | null): void {
  writeVarint(output, text === null ? 0 : text.length + 1);
  if (text !== null) writeUnits(output, text);
}

export function readString(input: DataInput): string | null {
  const first = input.readUnsignedByte();
  if (first === 0) return null;
  const header = first < 0x80 ? first : finishVarint(input, first);
  if (header === 0) throw damaged('a string has the length -1');
  return readUnits(input, header - 1);
}

/** Copies a header and its units. `headerBias` is what the header adds to the length. */
export function copyText(input: DataInput, output: DataOutput, headerBias: 0 | 1): void {
  const header = readVarint(input);
  let left = Math.max(header - headerBias, 0);
  input.require(left);
  writeVarint(output, header);
  while (left > 0) {
    const byte = input.readUnsignedByte();
    output.writeByte(byte);
    if (byte < 0x80) left--;
  }
}
