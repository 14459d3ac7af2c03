// A decimal is its digits as a BigInteger, then its scale. Digits that fit a double never become a bigint.
import { quote } from '../../base/describe.js';
import { ValueError } from '../../base/errors.js';
import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';
import { MAX_DECIMAL_BYTES } from '../limits.js';
import { withArticle } from '../mismatch.js';
import type { Type } from '../type.js';
import { formatDecimalText, rescale, unscaledOf } from '../value-text.js';
import { checkNull, damaged, readNull, type Serializer } from './serializer.js';

const NULL_HEADER = 0;
/** What the headers 1 to 3 stand for. Java uses them for three constant objects, not for every equal value. */
const CONSTANTS = [0, 1, 10];
/** Any other header is this plus the length of the two's complement that follows. */
const LENGTH_BIAS = 4;
const NUMBER_BYTES = 6;
const NUMBER_DIGITS = 14;

/** The digits of plain text at `scale`, if they are below `bound`. Undefined leaves the verdict to the slow way. */
function smallUnscaled(text: string, scale: number, bound: number): number | undefined {
  const start = text[0] === '-' ? 1 : 0;
  let point = -1;
  let digits = 0;
  for (let index = start; index < text.length; index++) {
    const digit = text.charCodeAt(index) - 0x30;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (text[index] === '.' && point < 0 && index > start) point = index;
    else return undefined;
  }
  let places = point < 0 ? 0 : text.length - point - 1;
  for (; places < scale; places++) digits *= 10;
  if (text.length === start || places > scale || digits >= bound) return undefined;
  return start === 0 ? digits : -digits;
}

function writeSmallInteger(output: DataOutput, value: number): void {
  let length = 1;
  let weight = 1;
  for (; value >= 128 * weight || value < -128 * weight; weight *= 256) length++;
  output.writeInt(length + LENGTH_BIAS);
  for (; weight >= 1; weight /= 256) output.writeByte(Math.floor(value / weight) & 0xff);
}

function writeBigInteger(output: DataOutput, value: bigint): void {
  const length = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  output.writeInt(length + LENGTH_BIAS);
  for (let byte = length - 1; byte >= 0; byte--) output.writeByte(Number((value >> BigInt(8 * byte)) & 0xffn));
}

/** How many bytes follow a header that is not null's. */
function bodyLength(header: number): number {
  if (header > NULL_HEADER && header < LENGTH_BIAS) return 0;
  const length = header - LENGTH_BIAS;
  if (length >= 1 && length <= MAX_DECIMAL_BYTES) return length;
  throw damaged(`the digits of a decimal take ${length} bytes, and not 1 to ${MAX_DECIMAL_BYTES}`);
}

function readInteger(input: DataInput, header: number): number | bigint {
  const length = bodyLength(header);
  if (length === 0) return CONSTANTS[header - 1];
  let leading = input.readByte();
  for (let index = 1; index < Math.min(length, NUMBER_BYTES); index++)
    leading = leading * 256 + input.readUnsignedByte();
  if (length <= NUMBER_BYTES) return leading;
  let value = BigInt(leading);
  for (let index = NUMBER_BYTES; index < length; index++) value = (value << 8n) | BigInt(input.readUnsignedByte());
  return value;
}

export function decimalSerializer(type: Type, precision: number, scale: number): Serializer {
  const smallBound = 10 ** Math.min(precision, NUMBER_DIGITS);
  return {
    length: undefined,
    isImmutable: true,
    create: () => formatDecimalText({ unscaled: 0, scale }),
    copy: (value) => value,
    serialize(value, output) {
      const small = typeof value === 'string' ? smallUnscaled(value, scale, smallBound) : undefined;
      const unscaled = small ?? unscaledOf(value, precision, scale);
      if (unscaled === undefined) {
        checkNull(type, value);
        output.writeInt(NULL_HEADER);
        return;
      }
      if (typeof unscaled === 'number') writeSmallInteger(output, unscaled);
      else writeBigInteger(output, unscaled);
      output.writeInt(scale);
    },
    deserialize(input) {
      const header = input.readInt();
      if (header === NULL_HEADER) return readNull(type);
      const digits = readInteger(input, header);
      // Each of Java's decimals has a scale of its own, which need not be the type's.
      const ownScale = input.readInt();
      const isSmall = typeof digits === 'number' && ownScale === scale && Math.abs(digits) < smallBound;
      const unscaled = isSmall ? digits : rescale({ unscaled: BigInt(digits), scale: ownScale }, precision, scale);
      if (unscaled !== undefined) return formatDecimalText({ unscaled, scale });
      throw new ValueError(
        `the data holds ${quote(`${digits}e${-ownScale}`)}, which does not fit ${withArticle(type)}. ` +
          'Declare a larger precision or scale.',
      );
    },
    copyBinary(input, output) {
      const header = input.readInt();
      output.writeInt(header);
      if (header !== NULL_HEADER) input.copyTo(output, bodyLength(header) + 4);
    },
  };
}
