import { mergeSweeps, sweep, type SweepRequest, type SweepSummary } from "../sweep/sweep.js";
import { plural } from "../support/wording.js";
import { problemFrom, type Flags } from "./flags.js";
import { print, printJson, tell, withProgress } from "./output.js";

async function report({ total, points, csv }: SweepSummary, flags: Flags): Promise<void> {
  await (flags.json ? printJson({ total, points }) : print([csv]));
  const failed = points.filter(({ status }) => status === "failed").length;
  tell(
    `${points.length} of ${plural(total, "point")} finished in ${String(flags.out)}${failed > 0 ? `; ${failed} failed, as summary.csv records` : ""}.`,
  );
}

export async function sweepCommand(file: string | undefined, flags: Flags): Promise<void> {
  const { problem, options } = problemFrom(file, flags);
  const request = {
    options,
    folder: flags.out,
    vary: flags.vary,
    integrals: flags.integral,
    shard: flags.shard,
    jobs: flags.jobs,
  } as SweepRequest;
  const summary = await withProgress((show) =>
    sweep(problem, { ...request, onProgress: (done, total) => show(done / total, `${done} of ${total} points`) }),
  );
  await report(summary, flags);
}

export async function mergeCommand(folders: string[], flags: Flags): Promise<void> {
  const out = (flags.out as string | undefined) ?? folders[0];
  const summary = mergeSweeps(folders, out);
  await report(summary, { ...flags, out });
  if (summary.points.length === summary.total) return;
  tell("Some points are missing. Run the shards that are left, or resume the sweep in that folder.");
  process.exitCode = 1;
}
