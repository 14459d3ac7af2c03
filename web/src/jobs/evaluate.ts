import * as millrace from 'millrace';

/** What stacks call the edited code. */
export const CODE_NAME = 'job.ts';

function importModule(name: string): unknown {
  if (name === 'millrace') return millrace;
  throw new Error(`Only 'millrace' can be imported here, not ${JSON.stringify(name)}.`);
}

/** Runs compiled code, and returns its default export. The code keeps its line numbers. */
export function evaluate(compiled: string): millrace.Job<object> {
  const exports: { default?: millrace.Job<object> } = {};
  // biome-ignore lint/security/noGlobalEval: running what its user has typed is what a playground is for
  globalThis.eval(`(function (exports, require) {${compiled}\n})\n//# sourceURL=${CODE_NAME}`)(exports, importModule);
  if (typeof exports.default === 'object' && exports.default !== null) return exports.default;
  throw new Error("The code has no job. Write: export default job('name', (flow, params) => { … }).");
}
