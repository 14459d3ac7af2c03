import { plural } from '../../base/describe.js';
import { ByteArrayInput, type DataInput } from '../../memory/data-input.js';
import { ByteArrayOutput, type DataOutput } from '../../memory/data-output.js';
import { SerializerSnapshot } from '../snapshots/snapshot.js';
import { isSameType } from '../snapshots/type-json.js';
import { type TypeLike, toRecordType } from '../t.js';
import type { Type } from '../type.js';
import { wholeSerializer } from './index.js';
import { damaged, type Serializer } from './serializer.js';

/** Writes and reads the values of one type, with the bytes of Flink's DataStream serializers. */
export class TypeSerializer<T = unknown> {
  readonly type: Type<T>;
  /** The bytes that every value takes, or undefined if that varies. */
  readonly length: number | undefined;
  /** Whether values cannot be changed, so that nobody needs to copy them. */
  readonly isImmutable: boolean;
  readonly #serializer: Serializer<T>;

  /** @internal */
  constructor(type: Type<T>) {
    this.type = type;
    this.#serializer = wholeSerializer(type) as Serializer<T>;
    this.length = this.#serializer.length;
    this.isImmutable = this.#serializer.isImmutable;
  }

  /** A valid value, such as zero or a row of zeros, for `deserialize` to reuse. */
  createInstance(): T {
    return this.#serializer.create();
  }

  /** A serializer that can be used alongside this one. Having no state, that is this one. */
  duplicate(): TypeSerializer<T> {
    return this;
  }

  /** An equal value that shares nothing changeable with `value`. */
  copy(value: T): T {
    return this.#serializer.copy(value);
  }

  /** A value that does not fit the type is a ValueError, and may have been written in part. */
  serialize(value: T, output: DataOutput): void {
    this.#serializer.serialize(value, output);
  }

  /** Overwrites `reuse` and the objects in it where it can. Always use the result. */
  deserialize(input: DataInput, reuse?: T): T {
    return this.#serializer.deserialize(input, reuse);
  }

  /** Passes the bytes of one value on without making the value. It checks lengths, and nothing else. */
  copyBinary(input: DataInput, output: DataOutput): void {
    this.#serializer.copyBinary(input, output);
  }

  /** Whether both are for the same type. */
  equals(other: TypeSerializer): boolean {
    return other instanceof TypeSerializer && isSameType(this.type, other.type);
  }

  /** What to store beside the bytes, so that a later program can tell whether it can read them. */
  snapshot(): SerializerSnapshot {
    return new SerializerSnapshot(this.type);
  }
}

export function serializerOf<T = unknown>(type: TypeLike<T>): TypeSerializer<T> {
  return new TypeSerializer(toRecordType('The type of serializerOf', type));
}

/** Taken while it is in use, since a value's getter may call `encode` too. */
let idleOutput: ByteArrayOutput | undefined;
const LARGEST_KEPT_BYTES = 1 << 20;

/** The bytes of one value. */
export function encode<T = unknown>(type: TypeLike<T>, value: NoInfer<T>): Uint8Array {
  const serializer = wholeSerializer(toRecordType('The type of encode', type));
  const output = idleOutput ?? new ByteArrayOutput(1024);
  idleOutput = undefined;
  output.clear();
  serializer.serialize(value, output);
  if (output.limit <= LARGEST_KEPT_BYTES) idleOutput = output;
  return output.toBytes();
}

/** The one value that `bytes` hold. */
export function decode<T = unknown>(type: TypeLike<T>, bytes: Uint8Array): T {
  const serializer = wholeSerializer(toRecordType('The type of decode', type));
  const input = new ByteArrayInput(bytes);
  const value = serializer.deserialize(input);
  if (input.remaining > 0) throw damaged(`the value ends with ${plural(input.remaining, 'byte')} left over`);
  return value as T;
}
