// Importing node:fs as a module loads everything that it exports lazily, streams and promises
// included, and every thread would pay for that at start-up.
export const fs = process.getBuiltinModule('node:fs');
