// Values in a manifest are plain JSON where that loses nothing, and otherwise one of two tagged objects.

import { stringFromUnits } from '../base/bytes.js';
import { ByteArrayInput } from '../memory/data-input.js';
import { ByteArrayOutput } from '../memory/data-output.js';
import { wholeSerializer } from '../types/serializers/index.js';
import { DYNAMIC } from '../types/type.js';

declare const STORED: unique symbol;
export type StoredValue = { readonly [STORED]: true };

const SERIALIZER = wholeSerializer(DYNAMIC);

function isPlainObject(value: object): boolean {
  return Object.getPrototypeOf(value) === Object.prototype && !Object.keys(value).some((name) => name.startsWith('$'));
}

function encode(value: unknown): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number')
    return Object.is(value, -0) ? { $number: '-0' } : Number.isFinite(value) ? value : { $number: String(value) };
  if (Array.isArray(value)) return Array.from(value, encode);
  if (typeof value === 'object' && isPlainObject(value))
    return Object.fromEntries(
      Object.entries(value).flatMap(([name, own]) => (own === undefined ? [] : [[name, encode(own)]])),
    );
  const output = new ByteArrayOutput();
  SERIALIZER.serialize(value, output);
  return { $bytes: btoa(stringFromUnits(output.bytes.subarray(0, output.length))) };
}

function decode(json: unknown): unknown {
  if (typeof json !== 'object' || json === null) return json;
  if (Array.isArray(json)) return json.map(decode);
  if ('$number' in json) return Number(json.$number);
  if ('$bytes' in json)
    return SERIALIZER.deserialize(
      new ByteArrayInput(Uint8Array.from(atob(json.$bytes as string), (unit) => unit.charCodeAt(0))),
    );
  return Object.fromEntries(Object.entries(json).map(([name, own]) => [name, decode(own)]));
}

/** A copy, so the value may change afterwards. Undefined stays so. */
export function toStored(value: unknown): StoredValue | undefined {
  return value === undefined ? undefined : (encode(value) as StoredValue);
}

export function fromStored(stored: StoredValue | undefined): unknown {
  return decode(stored);
}
