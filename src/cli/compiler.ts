/** Eight times the default. Loops over records still reach it within a few batches. */
const INTERRUPT_BUDGET = 540_000;

/**
 * Node 20 has no compiler between its quickest and its best, and hands the best one every function that runs once a
 * batch. That takes a fifth of a batch job's processor time and gains nothing. Only the command line may change this,
 * since the setting holds for the whole process; and only once the workers run, since it voids Node's own code cache.
 */
export function optimizeLessEagerly(): void {
  if (!process.versions.v8.startsWith('11.3.') || 'bun' in process.versions) return;
  process.getBuiltinModule('node:v8').setFlagsFromString(`--interrupt-budget=${INTERRUPT_BUDGET}`);
}
