// Each type has functions of its own, however alike they look: a JavaScript engine optimizes a
// function for what it has seen, and one that has seen every type is slow for all of them.
import type { DataInput } from '../../memory/data-input.js';
import { isBigint, isFloat } from '../guards.js';
import { mismatch, unsafeInteger } from '../mismatch.js';
import type { Type } from '../type.js';
import { copyText, readString, writeString } from './flink-string.js';
import { checkNull, copyCount, fixedLength, readCount, readNull, type Serializer } from './serializer.js';

function readSafeInteger(input: DataInput): number {
  const high = input.readInt();
  const low = input.readInt() >>> 0;
  const value = high * 2 ** 32 + low;
  if (!Number.isSafeInteger(value)) throw unsafeInteger((BigInt(high) << 32n) + BigInt(low));
  return value;
}

function checkBytes(type: Type, value: unknown): Uint8Array {
  if (!(value instanceof Uint8Array)) throw mismatch(type, value);
  return value;
}

export const SCALAR_SERIALIZERS = {
  boolean: (type): Serializer => ({
    ...fixedLength(1, false),
    serialize(value, output) {
      if (typeof value !== 'boolean') throw mismatch(type, value);
      output.writeBoolean(value);
    },
    deserialize: (input) => input.readBoolean(),
  }),
  tinyint: (type): Serializer => ({
    ...fixedLength(1, 0),
    serialize(value, output) {
      if (typeof value !== 'number' || (value << 24) >> 24 !== value) throw mismatch(type, value);
      output.writeByte(value);
    },
    deserialize: (input) => input.readByte(),
  }),
  smallint: (type): Serializer => ({
    ...fixedLength(2, 0),
    serialize(value, output) {
      if (typeof value !== 'number' || (value << 16) >> 16 !== value) throw mismatch(type, value);
      output.writeShort(value);
    },
    deserialize: (input) => input.readShort(),
  }),
  int: (type): Serializer => ({
    ...fixedLength(4, 0),
    serialize(value, output) {
      if (typeof value !== 'number' || (value | 0) !== value) throw mismatch(type, value);
      output.writeInt(value);
    },
    deserialize: (input) => input.readInt(),
  }),
  safeInt: (type): Serializer => ({
    ...fixedLength(8, 0),
    serialize(value, output) {
      if (!Number.isSafeInteger(value)) throw mismatch(type, value);
      output.writeSafeLong(value as number);
    },
    deserialize: readSafeInteger,
  }),
  bigint: (type): Serializer => ({
    ...fixedLength(8, 0n),
    serialize(value, output) {
      if (!isBigint(value)) throw mismatch(type, value);
      output.writeLong(value);
    },
    deserialize: (input) => input.readLong(),
  }),
  float: (type): Serializer => ({
    ...fixedLength(4, 0),
    serialize(value, output) {
      if (!isFloat(value)) throw mismatch(type, value);
      output.writeFloat(value);
    },
    deserialize: (input) => input.readFloat(),
  }),
  double: (type): Serializer => ({
    ...fixedLength(8, 0),
    serialize(value, output) {
      if (typeof value !== 'number') throw mismatch(type, value);
      output.writeDouble(value);
    },
    deserialize: (input) => input.readDouble(),
  }),
  string: (type): Serializer => ({
    length: undefined,
    isImmutable: true,
    create: () => '',
    copy: (value) => value,
    serialize(value, output) {
      if (typeof value !== 'string') checkNull(type, value);
      writeString(output, typeof value === 'string' ? value : null);
    },
    deserialize: (input) => readString(input) ?? readNull(type),
    copyBinary: (input, output) => copyText(input, output, 1),
  }),
  bytes: (type): Serializer => ({
    length: undefined,
    isImmutable: false,
    create: () => new Uint8Array(0),
    // The `slice` of Node's Buffer would share the bytes.
    copy: (value) => new Uint8Array(checkBytes(type, value)),
    serialize(value, output) {
      const bytes = checkBytes(type, value);
      output.writeInt(bytes.length);
      output.writeBytes(bytes);
    },
    deserialize(input, reuse) {
      const length = readCount(input);
      return input.readInto(reuse instanceof Uint8Array && reuse.length === length ? reuse : new Uint8Array(length));
    },
    copyBinary: (input, output) => input.copyTo(output, copyCount(input, output)),
  }),
} satisfies Record<string, (type: Type) => Serializer>;
