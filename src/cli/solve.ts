import { existsSync, statSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { csvChunks, jsonChunks } from "../files/formats.js";
import type { ProblemFile } from "../files/problemFile.js";
import { fromRecord } from "../files/record.js";
import type { Reply } from "../files/reply.js";
import { RESULT_ENDINGS, writeResult } from "../files/results.js";
import type { Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";
import { brief } from "../support/wording.js";
import { problemFrom, type Flags } from "./flags.js";
import { checkOutput, PLOT_ENDINGS, print, printJson, tell, tellReading, withProgress, writePlot } from "./output.js";

/** `solve` is synchronous, so it runs in a worker while this thread listens for Ctrl-C. */
async function solveInWorker(given: ProblemFile, report: (fraction: number, note: string) => void): Promise<Reply> {
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const interrupt = (): void => void Atomics.store(stop, 0, 1);
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
  try {
    return await new Promise<Reply>((resolve, reject) => {
      const worker = new Worker(new URL("./solveWorker.js", import.meta.url), {
        workerData: { problem: given.problem, options: given.options, stop },
      });
      worker.on("error", reject).on("message", ({ progress, ...reply }: Reply) => {
        if (progress) report(progress.fraction, `run ${progress.run}, time ${brief(progress.time, 3)}`);
        else resolve(reply);
      });
    });
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
  }
}

/** Ctrl-C lets files be finished. A pipe may block for ever, so it can still be left. */
async function uninterrupted(paths: readonly string[], write: () => Promise<void>): Promise<void> {
  const wait = (): void => undefined;
  if (paths.every((path) => !existsSync(path) || statSync(path).isFile()))
    process.on("SIGINT", wait).on("SIGTERM", wait);
  try {
    await write();
  } finally {
    process.off("SIGINT", wait).off("SIGTERM", wait);
  }
}

function summaryOf({ errorEstimate, stats }: Solution): string {
  const estimate = errorEstimate === undefined ? "" : `; estimated error ${brief(errorEstimate, 2)}`;
  return `Solved in ${brief(stats.seconds, 2)} s: ${stats.nodes} nodes, ${stats.steps} steps${estimate}.`;
}

export async function solveCommand(file: string | undefined, flags: Flags): Promise<void> {
  const given = problemFrom(file, flags);
  checkOutput(flags.out, RESULT_ENDINGS, file);
  checkOutput(flags.plot, PLOT_ENDINGS, file);
  const { record, error } = await withProgress((report) => solveInWorker(given, report));
  const failure = error && new HalflineError(error.code, error.message, error);
  if (!record) throw failure;

  const solution = fromRecord(record);
  const files = [flags.out, flags.plot].filter((path) => typeof path === "string");
  await uninterrupted(files, async () => {
    if (typeof flags.out === "string") writeResult(flags.out, solution);
    await writePlot(flags.plot, ({ plotSolution }, options) =>
      plotSolution(solution, {
        ...options,
        ...({ kind: flags.plotKind, what: flags.plotWhat, against: flags.plotAgainst } as object),
      }),
    );
  });
  const { errorEstimate, warnings, stats } = solution;
  if (flags.json && flags.out)
    await printJson({ files, lastTime: solution.t.at(-1), errorEstimate, warnings, stats, error });
  else if (flags.json || files.length === 0) await print((flags.json ? jsonChunks : csvChunks)(solution));
  for (const warning of warnings) if (warning !== error?.message) tell(`warning: ${warning}`);
  if (given.options.until !== undefined && !failure)
    tell(`The run ended at ${solution.coordinates.time} = ${brief(solution.t[solution.t.length - 1], 8)}.`);
  tell(failure ? `halfline: ${failure.message}` : summaryOf(solution));
  tellReading(solution);
  if (files.length > 0) tell(`Wrote ${failure ? "the solution so far to " : ""}${files.join(" and ")}.`);
  if (failure) process.exitCode = 1;
}
