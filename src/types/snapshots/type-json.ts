// The stored form of a type. Checkpoints hold it, so it is apart from Type, which is free to change.
import { describeValue } from '../../base/describe.js';
import { ValueError } from '../../base/errors.js';
import { MAX_DECIMAL_PRECISION, MAX_NESTING } from '../limits.js';
import { t } from '../t.js';
import { type PlainKind, type Shape, Type } from '../type.js';

export type TypeJson = { readonly nullable: boolean } & (
  | { readonly kind: PlainKind | 'dynamic' | 'dynamicKey' }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'array'; readonly element: TypeJson }
  | { readonly kind: 'map'; readonly key: TypeJson; readonly value: TypeJson }
  | { readonly kind: 'row'; readonly fields: readonly { readonly name: string; readonly type: TypeJson }[] }
  | { readonly kind: 'tuple'; readonly elements: readonly TypeJson[] }
);

export function typeToJson({ shape, isNullable: nullable }: Type): TypeJson {
  switch (shape.kind) {
    case 'dynamic':
      return { kind: shape.isKey ? 'dynamicKey' : 'dynamic', nullable };
    case 'decimal':
      return { kind: 'decimal', nullable, precision: shape.precision, scale: shape.scale };
    case 'array':
      return { kind: 'array', nullable, element: typeToJson(shape.element) };
    case 'map':
      return { kind: 'map', nullable, key: typeToJson(shape.key), value: typeToJson(shape.value) };
    case 'row':
      return {
        kind: 'row',
        nullable,
        fields: shape.fields.map(({ name, type }) => ({ name, type: typeToJson(type) })),
      };
    case 'tuple':
      return { kind: 'tuple', nullable, elements: shape.fields.map(({ type }) => typeToJson(type)) };
    default:
      return { kind: shape.kind, nullable };
  }
}

export function isSameType(left: Type, right: Type): boolean {
  return left === right || JSON.stringify(typeToJson(left)) === JSON.stringify(typeToJson(right));
}

export function invalidSnapshot(problem: string): ValueError {
  return new ValueError(`This is not a serializer snapshot: ${problem}. Pass what its toJSON() gave, unchanged.`);
}

type Json = Readonly<Record<string, unknown>>;

function member<Value>(json: unknown, name: string, isValid: (value: unknown) => boolean): Value {
  const value = (json as Json | null | undefined)?.[name];
  if (!isValid(value)) throw invalidSnapshot(`a type's "${name}" is ${describeValue(value)}`);
  return value as Value;
}

const isText = (value: unknown) => typeof value === 'string';
const isWithin = (least: number, most: number) => (value: unknown) =>
  Number.isInteger(value) && (value as number) >= least && (value as number) <= most;

function shapeFromJson(json: Json, part: (json: unknown) => Type): Shape {
  const kind = member<string>(json, 'kind', isText);
  switch (kind) {
    case 'dynamic':
    case 'dynamicKey':
      return { kind: 'dynamic', isKey: kind === 'dynamicKey' };
    case 'decimal': {
      const precision = member<number>(json, 'precision', isWithin(1, MAX_DECIMAL_PRECISION));
      return { kind, precision, scale: member(json, 'scale', isWithin(0, precision)) };
    }
    case 'array':
      return { kind, element: part(json.element) };
    case 'map':
      return { kind, key: part(json.key), value: part(json.value) };
    case 'row': {
      const fields = Array.from(member<Json[]>(json, 'fields', Array.isArray), (field) => ({
        name: member<string>(field, 'name', isText),
        type: part(field.type),
      }));
      if (new Set(fields.map(({ name }) => name)).size < fields.length) throw invalidSnapshot('a field is named twice');
      return { kind, fields };
    }
    case 'tuple':
      return t.tuple(...Array.from(member<unknown[]>(json, 'elements', Array.isArray), part)).shape;
    default: {
      const plain: unknown = (t as Json)[kind];
      if (plain instanceof Type) return plain.shape;
      throw invalidSnapshot(`there is no type of the kind ${describeValue(kind)}`);
    }
  }
}

export function typeFromJson(json: unknown, depth = 0): Type {
  if (depth > MAX_NESTING) throw invalidSnapshot(`its type is nested more than ${MAX_NESTING} deep`);
  const nullable = member<boolean>(json, 'nullable', (value) => typeof value === 'boolean');
  return new Type(
    shapeFromJson(json as Json, (inner) => typeFromJson(inner, depth + 1)),
    nullable,
  );
}
