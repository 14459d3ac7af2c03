import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runJava } from '../../scripts/jvm.mjs';
import { anyCase, expectSameAsFlink, RECORDED } from '../streaming/cases.js';

function askFlink(cases) {
  const answers = runJava('millrace.streams.RunCases', [], cases.join('\n')).trimEnd().split('\n');
  expect(answers).toHaveLength(cases.length);
  return answers;
}

// To record them anew: npm run test:jvm -- --update
test('the recorded results are what Flink gives', async () => {
  const cases = fc.sample(anyCase, { seed: 2025, numRuns: 80, unbiased: true });
  const lines = askFlink(cases).map((output, index) => `${JSON.stringify({ input: cases[index], output })}\n`);
  await expect(lines.join('')).toMatchFileSnapshot(`../../${RECORDED}`);
});

test('random streams give the same windows, late records and timers as on Flink', async () => {
  const cases = fc.sample(anyCase, 240);
  for (const [index, answer] of askFlink(cases).entries()) await expectSameAsFlink(cases[index], answer);
});
