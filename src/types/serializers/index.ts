import { inField, mismatch } from '../mismatch.js';
import { checkRecords, setProperty } from '../records.js';
import { type Field, Type } from '../type.js';
import { dynamicSerializer } from './dynamic.js';
import { scalarSerializer } from './scalars.js';
import type { Serializer } from './serializer.js';

function withNullFlag(inner: Serializer): Serializer {
  return {
    serialize(value, output) {
      const isNull = value === null || value === undefined;
      output.writeBoolean(isNull);
      if (!isNull) inner.serialize(value, output);
    },
    deserialize: (input) => (input.readBoolean() ? null : inner.deserialize(input)),
  };
}

function serializerOf(type: Type): Serializer {
  return type.isNullable ? withNullFlag(valueSerializer(type)) : valueSerializer(type);
}

function rowSerializer(type: Type, fields: readonly Field[]): Serializer {
  const serializers = fields.map((field) => valueSerializer(field.type));
  const maskBytes = (fields.length + 9) >> 3;
  return {
    serialize(row, output) {
      checkRecords(type, [row]);
      const values = fields.map(({ name }) => (row as Record<string, unknown>)[name] ?? null);
      const mask = new Uint8Array(maskBytes);
      for (const [index, value] of values.entries())
        if (value === null) mask[(index + 2) >> 3] |= 0x80 >> ((index + 2) & 7);
      output.writeBytes(mask);
      for (const [index, field] of fields.entries()) {
        try {
          if (values[index] !== null || !field.type.isNullable) serializers[index].serialize(values[index], output);
        } catch (error) {
          throw inField(field.name, error);
        }
      }
    },
    deserialize(input) {
      const mask = input.readBytes(maskBytes);
      const row: Record<string, unknown> = {};
      for (const [index, { name }] of fields.entries()) {
        const isNull = (mask[(index + 2) >> 3] & (0x80 >> ((index + 2) & 7))) !== 0;
        setProperty(row, name, isNull ? null : serializers[index].deserialize(input));
      }
      return row;
    },
  };
}

/** The serializer for the values of a type that are not null. */
export function valueSerializer(type: Type): Serializer {
  const { shape } = type;
  switch (shape.kind) {
    case 'dynamic':
      return dynamicSerializer(shape.isKey);
    case 'row':
      return rowSerializer(new Type(shape), shape.fields);
    case 'tuple': {
      const elements = shape.fields.map((field) => serializerOf(field.type));
      return {
        serialize(tuple, output) {
          checkRecords(new Type(shape), [tuple]);
          for (const [index, element] of elements.entries()) element.serialize((tuple as unknown[])[index], output);
        },
        deserialize: (input) => elements.map((element) => element.deserialize(input)),
      };
    }
    case 'array': {
      const element = serializerOf(shape.element);
      return {
        serialize(array, output) {
          if (!Array.isArray(array)) throw mismatch(type, array);
          output.writeInt(array.length);
          for (const value of array) element.serialize(value, output);
        },
        deserialize: (input) => Array.from({ length: input.readInt() }, () => element.deserialize(input)),
      };
    }
    case 'map': {
      const keys = serializerOf(shape.key);
      const values = withNullFlag(valueSerializer(shape.value));
      return {
        serialize(map, output) {
          if (!(map instanceof Map)) throw mismatch(type, map);
          output.writeInt(map.size);
          for (const [key, value] of map) {
            if (!shape.value.isNullable && (value ?? null) === null) throw mismatch(shape.value, value);
            keys.serialize(key, output);
            values.serialize(value, output);
          }
        },
        deserialize: (input) =>
          new Map(Array.from({ length: input.readInt() }, () => [keys.deserialize(input), values.deserialize(input)])),
      };
    }
    default:
      return scalarSerializer(type);
  }
}
