import { defineConfig } from "vitest/config";

const UNIT = {
  setupFiles: ["test/support/seed-properties.ts"],
  testTimeout: 60_000,
  // By default one core is left idle, which doubles the time on two.
  maxWorkers: "100%",
};

export default defineConfig({
  test: {
    // Node loads the build as it does for users. Vitest's own loader makes each call between modules a slow lookup.
    server: { deps: { external: [/\/dist\//] } },
    projects: [
      {
        extends: true,
        test: {
          ...UNIT,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/e2e/**", "test/faults/**", "test/kafka/**"],
          // Files share a process, so that the build is loaded once. A test must undo what it mocks.
          isolate: false,
        },
      },
      // The patches to kafkajs cannot be undone, so each of these files has a process of its own.
      { extends: true, test: { ...UNIT, name: "kafka", include: ["test/kafka/*.test.ts"] } },
      {
        extends: true,
        test: {
          name: "e2e",
          include: ["test/e2e/*.test.ts"],
          globalSetup: ["test/support/shared-broker.ts"],
          testTimeout: 180_000,
          hookTimeout: 180_000,
          // These tests mostly wait.
          maxWorkers: 2,
          sequence: { groupOrder: 1 },
        },
      },
      {
        extends: true,
        test: {
          name: "faults",
          include: ["test/faults/*.test.ts"],
          exclude: process.env.SLOW ? [] : ["**/*.slow.test.ts"],
          testTimeout: 240_000,
          hookTimeout: 180_000,
          maxConcurrency: 3,
          // These wait for half of their time, so they run beside the unit tests. The slow ones need the machine to themselves.
          ...(process.env.SLOW ? { sequence: { groupOrder: 2 } } : { maxWorkers: UNIT.maxWorkers }),
        },
      },
    ],
  },
});
