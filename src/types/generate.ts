// All generated code is made here. An object literal or a property access with a constant name is
// several times faster than one with a variable name, and so is a call that always has the same target.

let isForbidden = false;
/** Functions of the same text would share what the JavaScript engine learns about their calls and objects. */
let serialNumber = 0;

/**
 * Compiles a function expression, or returns its plain equivalent where a Content Security Policy
 * forbids that. Users' text must enter `source` only through `JSON.stringify` or `propertyKey`.
 */
export function generate<Compiled>(source: string, plain: Compiled): Compiled {
  if (isForbidden) return plain;
  try {
    return new Function(`"use strict"; return ${source} // ${serialNumber++}`)() as Compiled;
  } catch (error) {
    if (!(error instanceof EvalError)) throw error;
    isForbidden = true;
    return plain;
  }
}

/** A key for an object literal. Only in brackets is `__proto__` an ordinary name. */
export function propertyKey(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}
