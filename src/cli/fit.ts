import { RESULT_ENDINGS, writeResult } from "../files/results.js";
import { fit } from "../fit/fit.js";
import { HalflineError } from "../support/errors.js";
import { problemFrom, type Flags } from "./flags.js";
import { checkOutput, PLOT_ENDINGS, print, printJson, tell, tellReading, withProgress, writePlot } from "./output.js";

export async function fitCommand(file: string | undefined, flags: Flags): Promise<void> {
  const { problem, options, fit: request } = problemFrom(file, flags);
  if (!request) {
    const example = "fit: {parameters: [D], observations: [{x: 0.5, data: measured.csv}]}";
    throw new HalflineError(
      "invalid-file",
      `There is nothing to fit. Name a problem file that has the key "fit", as in ${example}.`,
      { key: "fit" },
    );
  }
  checkOutput(flags.out, RESULT_ENDINGS, file);
  checkOutput(flags.plot, PLOT_ENDINGS, file);
  const result = await withProgress((report) =>
    fit(problem, request, { ...options, onProgress: ({ fraction, run }) => report(fraction, `trial ${run}`) }),
  );
  const {
    parameters,
    standardErrors,
    correctedErrors,
    autocorrelation,
    correlations,
    rms,
    warnings,
    solves,
    solution,
    table,
  } = result;
  const files = [flags.out, flags.plot].filter((path) => typeof path === "string");
  if (typeof flags.out === "string") writeResult(flags.out, solution);
  await writePlot(flags.plot, ({ plotFit }, format) => plotFit(result, format));
  tellReading(solution);
  await (flags.json
    ? printJson({
        parameters,
        standardErrors,
        correctedErrors,
        autocorrelation,
        correlations,
        rms,
        solves,
        warnings,
        files,
      })
    : print([`${table}\n`]));
  for (const warning of warnings) tell(`warning: ${warning}`);
  if (files.length > 0) tell(`Wrote ${files.join(" and ")}.`);
}
