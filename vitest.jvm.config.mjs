import { defineConfig } from 'vitest/config';
import base from './vitest.config.mjs';

// The tests that need a JVM. They share one compiled project, so their files run one at a time.
export default defineConfig({
  test: { ...base.test, include: ['test/jvm/**/*.test.ts'], exclude: [], fileParallelism: false, testTimeout: 600_000 },
});
