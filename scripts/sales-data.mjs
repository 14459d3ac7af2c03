// The seeded sample data of `npm start`, the tests and the benchmarks.
import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Numbers from 0 up to 1, from a 32-bit counter put through an integer hash. */
export function seededRandom(seed) {
  let counter = seed;
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let mixed = Math.imul(counter ^ (counter >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}

const FIRST_TIMESTAMP = Date.UTC(2025, 0, 1);
const BEYOND_ASCII = ['é', 'ü', 'ø', 'ł', 'ş', '京', '市'];

/**
 * Writes `rows` sales: `id` counts up; `ts` is epoch milliseconds, 10 ms apart and up to 2 s out of
 * order; `user` has 500,000 values of about 12 letters; `city` has 400, one in twenty beyond ASCII;
 * `amount` has two decimals; `note` is two words, one in fifty quoted with a comma.
 */
export function writeSales(path, rows, { users: userCount = 500_000 } = {}) {
  const random = seededRandom(1);
  const below = (bound) => Math.floor(random() * bound);
  const word = (least, most) =>
    String.fromCharCode(...Array.from({ length: least + below(most - least + 1) }, () => 97 + below(26)));
  const distinct = (count, make) => {
    const values = new Set();
    while (values.size < count) values.add(make(values.size));
    return [...values];
  };
  const users = distinct(userCount, () => word(10, 14));
  const cities = distinct(
    400,
    (index) =>
      word(1, 1).toUpperCase() + word(3, 9) + (index % 20 === 0 ? BEYOND_ASCII[below(BEYOND_ASCII.length)] : ''),
  );
  const words = distinct(1000, () => word(3, 8));
  const pick = (values) => values[below(values.length)];

  mkdirSync(dirname(path), { recursive: true });
  const file = openSync(`${path}.partial`, 'w');
  let text = 'id,ts,user,city,amount,note\n';
  for (let id = 0; id < rows; id++) {
    const cents = below(100_000);
    const amount = `${Math.floor(cents / 100)}.${String(cents % 100).padStart(2, '0')}`;
    const note = below(50) === 0 ? `"${pick(words)}, ${pick(words)}"` : `${pick(words)} ${pick(words)}`;
    text += `${id},${FIRST_TIMESTAMP + 10 * id - below(2000)},${pick(users)},${pick(cities)},${amount},${note}\n`;
    if (text.length > 1 << 16) {
      writeFileSync(file, text);
      text = '';
    }
  }
  writeFileSync(file, text);
  closeSync(file);
  renameSync(`${path}.partial`, path);
}

/** The path of a file of that many sales, which is made if it is not there. */
export function salesFile(rows) {
  const path = `data/sales-${rows}.csv`;
  if (!existsSync(path)) writeSales(path, rows);
  return path;
}
