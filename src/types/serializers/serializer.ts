import { ValueError } from '../../base/errors.js';
import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';
import { mismatch, withArticle } from '../mismatch.js';
import type { Type } from '../type.js';

/**
 * Writes and reads single values in Flink's format. It has no state, its functions need no `this`,
 * and every value takes at least one byte. TypeSerializer, its public face, documents each member.
 */
export interface Serializer<T = unknown> {
  readonly length: number | undefined;
  readonly isImmutable: boolean;
  create(): T;
  copy(value: T): T;
  serialize(value: T, output: DataOutput): void;
  deserialize(input: DataInput, reuse?: T): T;
  copyBinary(input: DataInput, output: DataOutput): void;
}

export function isNull(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

export function damaged(problem: string): ValueError {
  return new ValueError(
    `The data is damaged: ${problem}. Check that it is read with the type that it was written with.`,
  );
}

/** What a null in the data is read as. */
export function readNull(type: Type): null {
  if (type.isNullable) return null;
  throw new ValueError(`the data holds null for ${withArticle(type)} NOT NULL. Declare the type with .nullable().`);
}

/** Refuses anything but null in a nullable type. For values that have failed the type's own check. */
export function checkNull(type: Type, value: unknown): void {
  if (!type.isNullable || !isNull(value)) throw mismatch(type, value);
}

/** What serializers of immutable values with a fixed length have in common. */
export function fixedLength(length: number, initial: unknown): Omit<Serializer, 'serialize' | 'deserialize'> {
  return {
    length,
    isImmutable: true,
    create: () => initial,
    copy: (value) => value,
    copyBinary: (input, output) => input.copyTo(output, length),
  };
}

/** Reads how many items follow. Each takes a byte or more, so a damaged count fails here. */
export function readCount(input: DataInput): number {
  const count = input.readInt();
  input.require(count);
  return count;
}

export function copyCount(input: DataInput, output: DataOutput): number {
  const count = readCount(input);
  output.writeInt(count);
  return count;
}
