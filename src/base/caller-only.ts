/** Stands, in a worker's parameters, for a stream or handle that only the calling thread has. */
export const CALLER_ONLY = { millrace: 'only the calling thread has this value' } as const;

export function isCallerOnly(value: unknown): boolean {
  return (value as typeof CALLER_ONLY | undefined)?.millrace === CALLER_ONLY.millrace;
}

export function hasMethod(value: unknown, name: string | symbol): boolean {
  return typeof value === 'object' && value !== null && typeof Reflect.get(value, name) === 'function';
}
