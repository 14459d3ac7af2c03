// What real Flink did, as test/jvm recorded it.
import { readFileSync } from 'node:fs';
import { SerializerSnapshot, withRowKind } from '../../src/entry/types.js';

export const fromHex = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));
export const toHex = (bytes) => Buffer.from(bytes).toString('hex');

export const parseLines = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

/** The lines of a file, with any `type` made a Type and named in `title`. */
export function vectors(name) {
  return parseLines(readFileSync(`test/jvm/vectors/${name}.jsonl`, 'utf8')).map((line) => {
    if (!line.type) return line;
    const { type } = SerializerSnapshot.fromJSON({ version: 1, type: line.type });
    return { ...line, type, title: `${type.shape.kind} ${type}` };
  });
}

/** A value from the JSON of Values.java. */
export function fromJson({ shape }, json) {
  if (json === null) return null;
  switch (shape.kind) {
    case 'bigint':
      return BigInt(json);
    case 'safeInt':
      return Number(json);
    case 'float':
    case 'double':
      return Buffer.from(json, 'hex').readDoubleBE();
    case 'bytes':
      return fromHex(json);
    case 'instant':
      return new Date(json);
    case 'array':
      return json.map((element) => fromJson(shape.element, element));
    case 'map':
      return new Map(json.map(([key, value]) => [fromJson(shape.key, key), fromJson(shape.value, value)]));
    case 'tuple':
      return shape.fields.map(({ type }, index) => fromJson(type, json[index]));
    case 'row':
      return withRowKind(
        Object.fromEntries(shape.fields.map(({ name, type }, index) => [name, fromJson(type, json.fields[index])])),
        json.kind,
      );
    default:
      return json;
  }
}
