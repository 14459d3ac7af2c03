/** Lets every promise that can settle do so. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

export async function isPending(promise) {
  return Promise.race([promise.then(() => false), settle().then(() => true)]);
}

/** Moves a manual clock on, with promises settled before and after. */
export async function advance(clock, milliseconds) {
  await settle();
  clock.advance(milliseconds);
  await settle();
}
