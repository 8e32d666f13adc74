import { bareScopeOf } from "../problem/names.js";
import type { MethodName, Options } from "../solver/options.js";
import { analyze } from "../studies/analyze.js";
import { compare } from "../studies/compare.js";
import { convergence, REFINED, type ConvergenceStudy } from "../studies/convergence.js";
import { brief } from "../support/wording.js";
import { named, problemFrom, type Flags } from "./flags.js";
import { checkOutput, PLOT_ENDINGS, print, printJson, withProgress, writePlot } from "./output.js";

async function printStudy({ table, ...data }: { table: string }, flags: Flags): Promise<void> {
  await (flags.json ? printJson(data) : print([`${table}\n`]));
}

/** A study is several solves, and the bar shows the one in hand. */
function watched<Result>(options: Options, study: (options: Options) => Result): Promise<Result> {
  return withProgress((report) =>
    study({ ...options, onProgress: ({ fraction, time }) => report(fraction, `of this run, time ${brief(time, 3)}`) }),
  );
}

export async function convergeCommand(file: string | undefined, flags: Flags): Promise<void> {
  const { problem, options } = problemFrom(file, flags);
  checkOutput(flags.plot, PLOT_ENDINGS, file);
  const [refine, { extent }] = [flags.refine as (typeof REFINED)[number], bareScopeOf(problem)];
  const coarsest = options[refine] ?? { dt: extent.time / 100, h: extent.space / 20, tolerance: 1e-3 }[refine];
  const exact = flags.exact as string[] | undefined;
  const study: ConvergenceStudy = {
    refine,
    values:
      (flags.values as number[] | undefined) ??
      [0, 1, 2, 3].map((j) => coarsest / (refine === "tolerance" ? 100 : 2) ** j),
    methods: (flags.methods as string | undefined)?.split(",").map((name) => name.trim() as MethodName),
    exact: exact?.[0].includes("=") ? exact.reduce((all, text) => named(String)(text, all), {}) : exact?.[0],
  };
  const result = await watched(options, (shared) => convergence(problem, { ...study, options: shared }));
  await writePlot(flags.plot, ({ plotConvergence }, format) => plotConvergence(result, format));
  await printStudy(result, flags);
}

export async function compareCommand(file: string | undefined, flags: Flags): Promise<void> {
  const { problem, options } = problemFrom(file, flags);
  checkOutput(flags.plot, PLOT_ENDINGS, file);
  const result = await watched(options, (shared) => compare(problem, shared));
  await writePlot(flags.plot, ({ plotComparison }, format) => plotComparison(result, format));
  const summary = { table: result.table, errors: result.errors };
  await printStudy(summary, flags);
}

export async function analyzeCommand(file: string | undefined, flags: Flags): Promise<void> {
  const { problem, options } = problemFrom(file, flags);
  // An analysis needs only the equation.
  const { equation, initial = [equation].flat().length === 1 ? 0 : {}, window = 1, time = 1 } = problem;
  await printStudy(
    analyze({ ...problem, initial, window, time }, { ...options, field: flags.field as string | undefined }),
    flags,
  );
}
