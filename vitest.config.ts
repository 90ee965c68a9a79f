import { defineConfig } from 'vitest/config';

/** These keep a core busy for long, so `npm run test:long` runs them. */
export const LONG = [
  'test/{cli,infer}/**/*.test.ts',
  'test/chores/recovery.test.ts',
  'test/faults/{chaos,outages}.test.ts',
  'test/flow/workers.test.ts',
  'test/health/tallies.test.ts',
  'test/ops/partial-temporal.test.ts',
  'test/providers/schedules.test.ts',
  'test/relay/{command,faults}.test.ts',
  'test/upgrade/{conversion,upgrade}.test.ts',
];

export const withServers = {
  // Loading the engine anew for each file would take a sixth of the run.
  isolate: false,
  globalSetup: 'test/support/servers.ts',
  testTimeout: 90_000,
  hookTimeout: 90_000,
};

export default defineConfig({
  test: {
    // Most tests wait on timers and servers, so there are more workers than a small machine has cores.
    maxWorkers: 3,
    maxConcurrency: 6,
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/{core,docs,profiles,outbound}/**/*.test.ts'],
          testTimeout: 30_000,
          isolate: false,
        },
      },
      { test: { name: 'embedded', include: ['test/embedded/**/*.test.ts'], testTimeout: 90_000 } },
      {
        test: {
          name: 'engine',
          include: ['test/**/*.test.ts'],
          exclude: [
            'test/{core,docs,profiles,outbound,embedded,browser,install,release,dialects,databases}/**',
            ...LONG,
          ],
          ...withServers,
        },
      },
    ],
  },
});
