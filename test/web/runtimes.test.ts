import { expect, test } from 'vitest';
import { RUNTIMES, runProgram } from '../../scripts/runtimes.mjs';

test.each(RUNTIMES)('word count runs on workers in %s', async (runtime) => {
  const { result } = await runProgram(runtime, 'test/web/word-count.ts');
  expect(result).toEqual({
    workers: 2,
    rows: 210_000,
    counts: { the: '60000', wheel: '30000', turns: '30000', stone: '30000', für: '30000', alle: '30000' },
  });
});
