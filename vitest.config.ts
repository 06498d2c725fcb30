import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // Most tests wait on processes and sockets, so more of them run at once than there are cores.
    maxWorkers: 4,
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/integration/**'],
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          name: 'integration',
          include: ['test/integration/**/*.test.ts'],
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
      { test: { name: 'faults', include: ['test/faults/*.long.ts'], testTimeout: 3_600_000 } },
    ],
  },
});
