import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 240_000,
    hookTimeout: 240_000,
    // No test changes a module or a global, and a worker that keeps the solver loaded also keeps it compiled.
    isolate: false,
    maxWorkers: Math.min(4, availableParallelism()),
  },
});
