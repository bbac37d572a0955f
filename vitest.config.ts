import { defineConfig } from "vitest/config";

const conformance = "test/conformance/**/*.test.ts";
const setupFiles = ["test/support/isolate.ts"];

export default defineConfig({
  test: {
    // Most tests wait on child processes, so no core is kept back for the runner.
    maxWorkers: "100%",
    globalSetup: "test/support/real-python.ts",
    projects: [
      { test: { name: "unit", setupFiles, include: ["test/unit/**/*.test.ts"], testTimeout: 60_000 } },
      {
        test: {
          name: "local",
          setupFiles,
          include: [conformance, "test/local/**/*.test.ts"],
          env: { BATON_TARGET: "local" },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: "warm",
          setupFiles,
          include: [conformance],
          exclude: ["**/api-server-*", "**/greetings.test.ts"],
          env: { BATON_TARGET: "local", BATON_TEST_WARM: "1" },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: "reuse",
          setupFiles,
          include: [conformance],
          exclude: ["**/api-server-*", "**/greetings.test.ts", "**/reuse.test.ts", "**/warm.test.ts"],
          env: { BATON_TARGET: "local", BATON_TEST_REUSE: "1" },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      // Needs Chromium, bubblewrap, Podman, Prometheus or Kafka, which `make e2e` installs, but no cluster.
      {
        test: {
          name: "system",
          setupFiles,
          include: ["test/system/**/*.test.ts"],
          testTimeout: 120_000,
          hookTimeout: 180_000,
        },
      },
      {
        test: {
          name: "cluster",
          setupFiles: [...setupFiles, "test/e2e/settled.ts"],
          include: [conformance, "test/e2e/**/*.test.ts"],
          env: { BATON_TARGET: "cluster" },
          fileParallelism: false,
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
