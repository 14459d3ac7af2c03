/** Where there is no Atomics.waitAsync, a sleeping thread looks again this often. */
const POLL_INTERVAL_MS = 1;

export async function waitForChange(words: Int32Array, index: number, expected: number): Promise<void> {
  if (typeof Atomics.waitAsync === 'function') await Atomics.waitAsync(words, index, expected).value;
  else await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL_MS));
}
