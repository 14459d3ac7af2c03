// As under a Content Security Policy.
import { afterAll, expect } from 'vitest';
import { testFusion } from './fusion-cases.js';

let refusals = 0;
globalThis.Function = new Proxy(Function, {
  construct() {
    refusals++;
    throw new EvalError('Code cannot be made from text here.');
  },
});
afterAll(() => expect(refusals).toBe(1));

testFusion();
