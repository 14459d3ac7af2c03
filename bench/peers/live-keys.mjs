// The work of bench/jobs/live-keys.ts, with all keys on the heap.
import { writeFileSync } from 'node:fs';

const keys = Number(process.argv[2]);
const seen = new Map();
let total = 0;
for (let index = 0; index < 2 * keys; index++) {
  const key = `user-${(index * 7_368_787) % keys}`;
  const count = (seen.get(key) ?? 0) + 1;
  seen.set(key, count);
  total += count;
}
writeFileSync(process.argv[3], `total\n${total}\n`);
