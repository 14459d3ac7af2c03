import { ValueError } from '../../base/errors.js';
import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';
import { isBigint, isFloat, isIntegerOf, isValidInstant } from '../guards.js';
import { mismatch, toDate, unsafeInteger } from '../mismatch.js';
import type { Type } from '../type.js';
import * as text from '../value-text.js';
import { readString, writeString } from './flink-string.js';
import type { Serializer } from './serializer.js';

function checked<T>(
  type: Type,
  isValid: (value: unknown) => boolean,
  write: (output: DataOutput, value: T) => void,
  deserialize: (input: DataInput) => T,
): Serializer {
  return {
    serialize(value, output) {
      if (!isValid(value)) throw mismatch(type, value);
      write(output, value as T);
    },
    deserialize,
  };
}

/** For a type that JavaScript sees as text. */
function textual<Parts>(
  type: Type,
  parse: (value: string) => Parts | undefined,
  write: (output: DataOutput, parts: Parts) => void,
  deserialize: (input: DataInput) => string,
): Serializer {
  return {
    serialize(value, output) {
      const parts = typeof value === 'string' ? parse(value) : undefined;
      if (parts === undefined) throw mismatch(type, value);
      write(output, parts);
    },
    deserialize,
  };
}

function writeDate(output: DataOutput, { year, month, day }: text.DateParts): void {
  output.writeInt(year);
  output.writeByte(month);
  output.writeByte(day);
}

function readDate(input: DataInput): string {
  return text.formatDateText({ year: input.readInt(), month: input.readByte(), day: input.readByte() });
}

function writeTime(output: DataOutput, { hour, minute, second, nanosecond }: text.TimeParts): void {
  output.writeByte(hour);
  output.writeByte(minute);
  output.writeByte(second);
  output.writeInt(nanosecond);
}

function readTime(input: DataInput): string {
  return text.formatTimeText({
    hour: input.readByte(),
    minute: input.readByte(),
    second: input.readByte(),
    nanosecond: input.readInt(),
  });
}

function writeBigInteger(output: DataOutput, value: bigint): void {
  const length = (value < 0n ? ~value : value).toString(2).length >> 3;
  output.writeInt(length + 5);
  for (let byte = length; byte >= 0; byte--) output.writeByte(Number((value >> BigInt(8 * byte)) & 0xffn));
}

function readBigInteger(input: DataInput): bigint {
  const header = input.readInt();
  if (header >= 1 && header <= 3) return [0n, 1n, 10n][header - 1];
  const bytes = input.readBytes(header - 4);
  return BigInt.asIntN(
    8 * bytes.length,
    bytes.reduce((value, byte) => (value << 8n) | BigInt(byte), 0n),
  );
}

function readSafeInteger(input: DataInput): number {
  const value = input.readLong();
  if (!Number.isSafeInteger(Number(value))) throw unsafeInteger(value);
  return Number(value);
}

/** The serializer of a type that has no parts, for values that are not null. */
export function scalarSerializer(type: Type): Serializer {
  const { shape } = type;
  switch (shape.kind) {
    case 'boolean':
      return checked<boolean>(
        type,
        (value) => typeof value === 'boolean',
        (output, value) => output.writeBoolean(value),
        (input) => input.readBoolean(),
      );
    case 'tinyint':
      return checked<number>(
        type,
        isIntegerOf(shape.kind),
        (output, value) => output.writeByte(value),
        (input) => input.readByte(),
      );
    case 'smallint':
      return checked<number>(
        type,
        isIntegerOf(shape.kind),
        (output, value) => output.writeShort(value),
        (input) => input.readShort(),
      );
    case 'int':
      return checked<number>(
        type,
        isIntegerOf(shape.kind),
        (output, value) => output.writeInt(value),
        (input) => input.readInt(),
      );
    case 'safeInt':
      return checked<number>(
        type,
        isIntegerOf(shape.kind),
        (output, value) => output.writeLong(BigInt(value)),
        readSafeInteger,
      );
    case 'bigint':
      return checked<bigint>(
        type,
        isBigint,
        (output, value) => output.writeLong(value),
        (input) => input.readLong(),
      );
    case 'float':
      return checked<number>(
        type,
        isFloat,
        (output, value) => output.writeFloat(value),
        (input) => input.readFloat(),
      );
    case 'double':
      return checked<number>(
        type,
        (value) => typeof value === 'number',
        (output, value) => output.writeDouble(value),
        (input) => input.readDouble(),
      );
    case 'string':
      return checked(type, (value) => typeof value === 'string', writeString, readString);
    case 'bytes':
      return checked<Uint8Array>(
        type,
        (value) => value instanceof Uint8Array,
        (output, value) => {
          output.writeInt(value.length);
          output.writeBytes(value);
        },
        (input) => input.readBytes(input.readInt()),
      );
    case 'instant':
      return checked<Date>(
        type,
        isValidInstant,
        (output, value) => {
          const seconds = Math.floor(value.getTime() / 1000);
          output.writeLong(BigInt(seconds));
          output.writeInt((value.getTime() - seconds * 1000) * 1e6);
        },
        (input) => toDate(Number(input.readLong()), input.readInt()),
      );
    case 'date':
      return textual(type, text.parseDateText, writeDate, readDate);
    case 'time':
      return textual(type, text.parseTimeText, writeTime, readTime);
    case 'timestamp':
      return textual(
        type,
        text.parseTimestampText,
        (output, [date, time]) => {
          writeDate(output, date);
          writeTime(output, time);
        },
        (input) => `${readDate(input)}T${readTime(input)}`,
      );
    case 'decimal':
      return textual(
        type,
        (value) => {
          const parts = text.parseDecimalText(value);
          return parts && text.rescale(parts, shape.precision, shape.scale);
        },
        (output, unscaled) => {
          writeBigInteger(output, unscaled);
          output.writeInt(shape.scale);
        },
        (input) => text.formatDecimalText({ unscaled: readBigInteger(input), scale: input.readInt() }),
      );
    default:
      throw new ValueError(`${type} is not a scalar type.`);
  }
}
