import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    projects: [
      {
        test: { name: 'unit', include: ['test/{core,profiles,outbound}/**/*.test.ts'], testTimeout: 20_000 },
      },
      { test: { name: 'embedded', include: ['test/embedded/**/*.test.ts'], testTimeout: 90_000 } },
    ],
  },
});
