import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{src,oracles,test}/**/*.test.ts'],
    // A bound on a stuck test, not a speed check: CI machines are noisy.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
