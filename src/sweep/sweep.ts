import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { readText, writeAtomically } from "../files/disk.js";
import type { Problem } from "../problem/problem.js";
import type { Options } from "../solver/options.js";
import { range } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { claimFolder, finishedPoints, pointPath, readPlan, summaryCsv, type PointSummary } from "./folder.js";
import { planOf, pointCount, type SweepPlan } from "./plan.js";
import solvePoint, { type PointTask } from "./worker.js";

export interface SweepRequest {
  /** The values of each parameter. The points are all their combinations. */
  vary: Record<string, readonly number[]>;
  /** Where the results go. Running the same sweep into it again resumes it. */
  folder: string;
  options?: Options;
  /** Expressions to integrate over the window at the last stored time, for the summary. */
  integrals?: readonly string[];
  /** [K, N] runs every N-th point, from the K-th. K counts from 1. */
  shard?: readonly [number, number];
  /** Worker threads. Default: one for each core. */
  jobs?: number;
  onProgress?: (done: number, total: number) => void;
}

export interface SweepSummary {
  /** The points of the whole sweep. */
  total: number;
  /** Those that are finished in the folder. */
  points: PointSummary[];
  /** The text of summary.csv. */
  csv: string;
}

const check: Checks = new Checks("invalid-argument");

function summarize(folder: string, plan: SweepPlan): SweepSummary {
  const points = finishedPoints(folder, plan);
  const csv = summaryCsv(plan, points);
  writeAtomically(join(folder, "summary.csv"), [csv]);
  // Another shard may have finished meanwhile, and its summary must not be overwritten by an older one.
  return finishedPoints(folder, plan).length === points.length
    ? { total: pointCount(plan), points, csv }
    : summarize(folder, plan);
}

interface Pool {
  run(task: PointTask): Promise<string | undefined>;
  destroy(): Promise<void>;
}

async function poolOf(threads: number): Promise<Pool> {
  // A user's own bundle has no file for a worker to load, so its points are solved in this thread.
  if (!/\/chunks\/halfline-\w+\.js$/.test(import.meta.url ?? ""))
    return { run: async (task) => solvePoint(task), destroy: async () => undefined };
  const { Piscina } = await import("piscina");
  return new Piscina<PointTask, string | undefined>({
    filename: new URL("../sweep/worker.js", import.meta.url).href,
    minThreads: threads,
    maxThreads: threads,
    concurrentTasksPerWorker: 1,
  });
}

async function runPoints(tasks: readonly PointTask[], threads: number, onDone: () => void): Promise<void> {
  const pool = await poolOf(threads);
  const queue = tasks.values();
  const feed = async (): Promise<void> => {
    for (const task of queue) {
      const failure = await pool.run(task);
      if (failure)
        throw new HalflineError(
          "invalid-file",
          `${failure} The finished points are kept; run the sweep again to resume.`,
        );
      onDone();
    }
  };
  try {
    await Promise.all(range(0, threads).map(feed));
  } finally {
    await pool.destroy();
  }
}

/** Solves a problem at each combination of parameter values, in worker threads. */
export async function sweep(problem: Problem, request: SweepRequest): Promise<SweepSummary> {
  check.record("the sweep", request, ["vary", "folder", "options", "integrals", "shard", "jobs", "onProgress"]);
  const {
    vary,
    folder,
    options = {},
    integrals = [],
    shard: [shard, shards] = [1, 1],
    jobs = availableParallelism(),
    onProgress,
  } = request;
  check.ofType("folder", folder, "string");
  check.integer("shard", shard, 1, check.integer("shard count", shards, 1, LIMITS.sweepPoints));
  check.integer("jobs", jobs, 1, 1024);
  const plan = planOf(problem, options, vary, integrals);
  claimFolder(folder, plan);
  const finished = new Set(finishedPoints(folder, plan).map(({ point }) => point));
  const own = range(1, pointCount(plan) + 1).filter((point) => (point - shard) % shards === 0);
  const tasks = own.filter((point) => !finished.has(point)).map((point) => ({ plan, folder, point }));
  let done = own.length - tasks.length;
  onProgress?.(done, own.length);
  if (tasks.length > 0)
    await runPoints(tasks, Math.min(jobs, tasks.length), () => {
      done++;
      onProgress?.(done, own.length);
    });
  return summarize(folder, plan);
}

/** Gathers the shards of one sweep into a folder, which may be one of them, and writes its summary. */
export function mergeSweeps(shards: readonly string[], folder: string): SweepSummary {
  if (shards.length === 0) check.mustBe("shards", "a list of one or more folders", shards);
  const plan = readPlan(shards[0]);
  for (const shard of shards) {
    readPlan(shard);
    claimFolder(shard, plan);
  }
  claimFolder(folder, plan);
  for (const shard of shards.filter((each) => resolve(each) !== resolve(folder))) {
    for (const { point } of finishedPoints(shard, plan)) {
      for (const kind of ["result", "summary"] as const) {
        const path = pointPath(shard, point, kind);
        if (existsSync(path)) writeAtomically(pointPath(folder, point, kind), [readText(path, LIMITS.resultFileBytes)]);
      }
    }
  }
  return summarize(folder, plan);
}
