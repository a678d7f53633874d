import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.mjs'],
    exclude: ['test/browser/**'],
    testTimeout: 60_000,
    // The tests run the built package as Node itself loads it, workers included.
    server: { deps: { external: [/\/dist\//] } },
  },
});
