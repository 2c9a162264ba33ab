import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{src,oracles,test}/**/*.test.ts'],
    // Many tests wait for a child process, so the default of one core less leaves a small machine idle.
    maxWorkers: '100%',
    // A bound on a stuck test, not a speed check: CI machines are noisy.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
