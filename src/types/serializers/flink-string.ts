// Flink's string form, straight from and to a JavaScript string. Columns use the kernel instead.
import { decodeUtf8, stringFromUnits } from '../../base/bytes.js';
import { ValueError } from '../../base/errors.js';
import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';

export function writeVarint(output: DataOutput, value: number): void {
  for (; value >= 0x80; value >>>= 7) output.writeByte(value | 0x80);
  output.writeByte(value);
}

export function readVarint(input: DataInput): number {
  let value = 0;
  for (let shift = 0; shift < 35; shift += 7) {
    const byte = input.readUnsignedByte();
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
  throw new ValueError('The data is damaged: a variable-length number runs past five bytes.');
}

export function writeString(output: DataOutput, text: string | null): void {
  writeVarint(output, text === null ? 0 : text.length + 1);
  if (text !== null) for (let index = 0; index < text.length; index++) writeVarint(output, text.charCodeAt(index));
}

export function readString(input: DataInput): string | null {
  const header = readVarint(input);
  if (header === 0) return null;
  const length = header - 1;
  input.require(length);
  const inPlace = input.bytes.subarray(input.position, Math.min(input.limit, input.position + length));
  if (length > 32 && inPlace.length === length && inPlace.every((byte) => byte < 0x80)) {
    input.position += length;
    return decodeUtf8(inPlace);
  }
  const units = new Array<number>(length);
  for (let index = 0; index < length; index++) units[index] = readVarint(input);
  return stringFromUnits(units);
}
