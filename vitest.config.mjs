import { defineConfig } from 'vitest/config';

// The tests run the built package, as its users do, and Node loads it without Vite in between.
export default defineConfig({
  test: {
    include: ['__test__/*.test.ts'],
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
