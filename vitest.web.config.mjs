import { defineConfig } from 'vitest/config';
import base from './vitest.config.mjs';

// The site, the visualizer and other runtimes. A browser with workers fills the cores, so files run one at a time.
export default defineConfig({
  test: {
    ...base.test,
    include: ['test/web/**/*.test.ts'],
    exclude: [],
    fileParallelism: false,
    testTimeout: 300_000,
    expect: { poll: { timeout: 60_000 } },
  },
});
