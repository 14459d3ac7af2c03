// Structured cloning keeps neither an error's class nor its properties, so errors cross threads as data.
import {
  CancelledError,
  CheckpointError,
  describeThrown,
  InputError,
  MemoryBudgetError,
  MillraceError,
  PlanError,
  StepError,
  StorageError,
  ValueError,
} from './errors.js';

export interface PackedError {
  readonly name: string;
  readonly message: string;
  readonly stack: string | undefined;
  readonly properties: Readonly<Record<string, unknown>>;
  readonly cause: PackedError | undefined;
}

const CLASSES: Readonly<Record<string, { prototype: Error }>> = {
  CancelledError,
  CheckpointError,
  InputError,
  MemoryBudgetError,
  MillraceError,
  PlanError,
  StepError,
  StorageError,
  ValueError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
};

/** Causes can form a cycle. */
const MAX_CAUSES = 8;

export function packError(thrown: unknown, depth = 0): PackedError {
  const error = thrown instanceof Error ? thrown : new Error(describeThrown(thrown));
  const isPrimitive = (value: unknown) => Object(value) !== value && typeof value !== 'symbol';
  return {
    name: error.name,
    message: error.message,
    stack: error === thrown ? error.stack : undefined,
    properties: Object.fromEntries(Object.entries(error).filter(([, value]) => isPrimitive(value))),
    cause: error.cause === undefined || depth === MAX_CAUSES ? undefined : packError(error.cause, depth + 1),
  };
}

export function unpackError(packed: PackedError): Error {
  const error = new Error(packed.message, packed.cause && { cause: unpackError(packed.cause) });
  if (Object.hasOwn(CLASSES, packed.name)) Object.setPrototypeOf(error, CLASSES[packed.name].prototype);
  return Object.assign(error, packed.properties, { name: packed.name, stack: packed.stack });
}
