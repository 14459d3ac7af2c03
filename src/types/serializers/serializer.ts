import type { DataInput } from '../../memory/data-input.js';
import type { DataOutput } from '../../memory/data-output.js';

/** Writes and reads single values in Flink's format. */
export interface Serializer<T = unknown> {
  serialize(value: T, output: DataOutput): void;
  deserialize(input: DataInput): T;
}
