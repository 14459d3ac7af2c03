// A row starts with a mask: two bits for its kind, then a bit for each field that is null, from the top bit down.
import type { DataInput } from '../../memory/data-input.js';
import { ROW_KINDS, type RowKind, rowKindOf } from '../row-kind.js';
import { type Field, isDynamic } from '../type.js';
import { damaged } from './serializer.js';

const KIND_BITS = 2;
/** The kind's low bit comes first. */
const KINDS_BY_BITS = [ROW_KINDS[0], ROW_KINDS[2], ROW_KINDS[1], ROW_KINDS[3]];

export const maskLength = (arity: number): number => (arity + KIND_BITS + 7) >> 3;
export const byteOfField = (field: number): number => (field + KIND_BITS) >> 3;
export const bitOfField = (field: number): number => 0x80 >> ((field + KIND_BITS) & 7);

export const takesNull = ({ type }: Field): boolean => type.isNullable || isDynamic(type);

/** A row's kind, as the top of the first byte. */
export function kindBits(row: object): number {
  const kind = rowKindOf(row);
  return kind === 'INSERT' ? 0 : KINDS_BY_BITS.indexOf(kind) << 6;
}

export function kindInMask(firstByte: number): RowKind {
  return KINDS_BY_BITS[firstByte >> 6];
}

/** Flink leaves the spare bits clear, so one that is set tells of a row with more fields. */
export function checkSpareBits(lastByte: number, arity: number): void {
  if ((lastByte & (bitOfField(arity - 1) - 1)) !== 0) throw damaged(`a row has more than ${arity} fields`);
}

export function readMask(input: DataInput, arity: number): Uint8Array {
  const mask = input.readBytes(maskLength(arity));
  checkSpareBits(mask[mask.length - 1], arity);
  return mask;
}

export function isNullInMask(mask: Uint8Array, field: number): boolean {
  return (mask[byteOfField(field)] & bitOfField(field)) !== 0;
}
