import { describeValue } from '../../base/describe.js';
import { ValueError } from '../../base/errors.js';
import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';
import { inField, mismatch } from '../mismatch.js';
import type { Type } from '../type.js';
import { checkNull, copyCount, isNull, readCount, readNull, type Serializer } from './serializer.js';

/** A byte that is 1 for null, then the value if there is one. Map values have it even if they are NOT NULL. */
export function withNullFlag(type: Type, inner: Serializer): Serializer {
  return {
    length: undefined,
    isImmutable: inner.isImmutable,
    create: inner.create,
    copy: (value) => (isNull(value) && type.isNullable ? null : inner.copy(value)),
    serialize(value, output) {
      if (isNull(value)) checkNull(type, value);
      output.writeBoolean(isNull(value));
      if (!isNull(value)) inner.serialize(value, output);
    },
    deserialize: (input, reuse) => (input.readBoolean() ? readNull(type) : inner.deserialize(input, reuse)),
    copyBinary(input, output) {
      const flag = input.readUnsignedByte();
      output.writeByte(flag);
      if (flag === 0) inner.copyBinary(input, output);
    },
  };
}

function copyItems(input: DataInput, output: DataOutput, parts: readonly Serializer[]): void {
  for (let left = copyCount(input, output); left > 0; left--) for (const part of parts) part.copyBinary(input, output);
}

/** Returns the value if it is an array, of `length` elements if that is given. */
export function checkArray(type: Type, value: unknown, length?: number): readonly unknown[] {
  if (!Array.isArray(value) || (length !== undefined && value.length !== length)) throw mismatch(type, value);
  return value;
}

export function listSerializer(type: Type, element: Serializer): Serializer {
  const parts = [element];
  return {
    length: undefined,
    isImmutable: false,
    create: () => [],
    copy: (value) => Array.from(checkArray(type, value), (item) => element.copy(item)),
    serialize(value, output) {
      const array = checkArray(type, value);
      output.writeInt(array.length);
      for (let index = 0; index < array.length; index++) element.serialize(array[index], output);
    },
    deserialize(input, reuse) {
      const count = readCount(input);
      // The array grows as elements arrive, so that nested counts cannot each claim the whole input.
      const array: unknown[] = Array.isArray(reuse) ? reuse : [];
      if (array.length > count) array.length = count;
      for (let index = 0; index < count; index++) {
        array[index] = element.deserialize(input, index < array.length ? array[index] : undefined);
      }
      return array;
    },
    copyBinary: (input, output) => copyItems(input, output, parts),
  };
}

export function mapSerializer(type: Type, keys: Serializer, values: Serializer): Serializer {
  const parts = [keys, values];
  const checkMap = (value: unknown): Map<unknown, unknown> => {
    if (!(value instanceof Map)) throw mismatch(type, value);
    return value;
  };
  return {
    length: undefined,
    isImmutable: false,
    create: () => new Map(),
    copy: (map) => new Map(Array.from(checkMap(map), ([key, value]) => [keys.copy(key), values.copy(value)])),
    serialize(map, output) {
      output.writeInt(checkMap(map).size);
      for (const [key, value] of checkMap(map)) {
        keys.serialize(key, output);
        values.serialize(value, output);
      }
    },
    deserialize(input, reuse) {
      const map = reuse instanceof Map ? reuse : new Map();
      map.clear();
      for (let index = 0, count = readCount(input); index < count; index++) {
        const key = keys.deserialize(input);
        map.set(key, values.deserialize(input));
        if (map.size === index || Object.is(key, -0)) {
          const problem = map.size === index ? `${describeValue(key)} twice` : '-0';
          throw new ValueError(`the data holds the key ${problem}, which a Map cannot. Check the type of the keys.`);
        }
      }
      return map;
    },
    copyBinary: (input, output) => copyItems(input, output, parts),
  };
}

/** Flink writes one byte for the empty tuple, and never looks at it. */
const EMPTY_TUPLE = 42;

export function tupleSerializer(type: Type, fields: readonly Serializer[]): Serializer {
  const arity = fields.length;
  const isFixed = fields.every(({ length }) => length !== undefined);
  return {
    length: isFixed ? fields.reduce((sum, { length = 0 }) => sum + length, 0) || 1 : undefined,
    isImmutable: false,
    create: () => fields.map((field) => field.create()),
    copy: (value) => Array.from(checkArray(type, value, arity), (item, index) => fields[index].copy(item)),
    serialize(value, output) {
      const tuple = checkArray(type, value, arity);
      if (arity === 0) output.writeByte(EMPTY_TUPLE);
      let index = 0;
      try {
        for (; index < arity; index++) fields[index].serialize(tuple[index], output);
      } catch (error) {
        throw inField(String(index), error);
      }
    },
    deserialize(input, reuse) {
      const tuple: unknown[] = Array.isArray(reuse) && reuse.length === arity ? reuse : new Array(arity);
      if (arity === 0) input.readByte();
      let index = 0;
      try {
        for (; index < arity; index++) tuple[index] = fields[index].deserialize(input, tuple[index]);
      } catch (error) {
        throw inField(String(index), error);
      }
      return tuple;
    },
    copyBinary(input, output) {
      if (arity === 0) input.copyTo(output, 1);
      for (const field of fields) field.copyBinary(input, output);
    },
  };
}
