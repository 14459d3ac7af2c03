// Numbers and text as bytes that sort the way their values do.
import { stringFromUnits } from '../../base/bytes.js';
import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';

const bits = new DataView(new ArrayBuffer(8));
const SIGN = 1 << 31;

/** -0 comes before 0, and NaN last. */
export function writeOrderedDouble(output: DataOutput, value: number): void {
  if (Number.isNaN(value)) bits.setBigUint64(0, 0x7ff8000000000000n);
  else bits.setFloat64(0, value);
  const invert = bits.getInt32(0) >> 31;
  output.writeInt(bits.getInt32(0) ^ (invert | SIGN));
  output.writeInt(bits.getInt32(4) ^ invert);
}

export function readOrderedDouble(input: DataInput): number {
  const high = input.readInt();
  const invert = ~high >> 31;
  bits.setInt32(0, high ^ (invert | SIGN));
  bits.setInt32(4, input.readInt() ^ invert);
  return bits.getFloat64(0);
}

/** Units below this take one byte. Adding 2 keeps them clear of 0, which ends the text, and of 1, which keys escape. */
const SHORT_UNITS = 0xfd;
const LONG_UNIT = 0xff;

export function writeOrderedText(output: DataOutput, text: string): void {
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < SHORT_UNITS) {
      output.writeByte(unit + 2);
    } else {
      output.writeByte(LONG_UNIT);
      output.writeShort(unit);
    }
  }
  output.writeByte(0);
}

/** Property names and keys repeat, so short strings are remembered by their hash. */
const recent = new Array<string>(4096).fill('');
const LONGEST_REMEMBERED = 24;
const units: number[] = [];

export function readOrderedText(input: DataInput): string {
  let length = 0;
  let hash = 0;
  for (let byte = input.readUnsignedByte(); byte !== 0; byte = input.readUnsignedByte()) {
    units[length++] = byte === LONG_UNIT ? input.readShort() & 0xffff : byte - 2;
    hash = (Math.imul(hash, 31) + byte) | 0;
  }
  const slot = hash & (recent.length - 1);
  const known = recent[slot];
  let same = 0;
  if (known.length === length) while (same < length && known.charCodeAt(same) === units[same]) same++;
  if (same === length) return length === 0 ? '' : known;
  units.length = length;
  const text = stringFromUnits(units);
  if (length <= LONGEST_REMEMBERED) recent[slot] = text;
  return text;
}
