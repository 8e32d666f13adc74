import type { Solution } from "../solution/solution.js";
import { brief, textTable } from "../support/wording.js";
import { correlatedErrors } from "./correlation.js";
import { sumOfSquares, type Linearisation } from "./leastSquares.js";
import type { Series, Task } from "./request.js";

export interface Fit {
  parameters: Record<string, number>;
  /** The roots of the diagonal of s²(JᵀJ)⁻¹. Infinity for a parameter that the data do not determine. */
  standardErrors: Record<string, number>;
  /** Given only if the residuals are correlated from row to row: the standard errors that allow for that, and that correlation. */
  correctedErrors?: Record<string, number>;
  autocorrelation?: number;
  /** By the names of two parameters. */
  correlations: Record<string, Record<string, number>>;
  /** The root of the mean squared residual, without weights. */
  rms: number;
  /** Each observation, with what the fitted problem gives at its times. */
  series: readonly (Series & { fitted: number[] })[];
  /** Of the problem with the fitted parameters: of the first experiment, and of each. */
  solution: Solution;
  solutions: readonly Solution[];
  /** How many trial points were solved. */
  solves: number;
  warnings: readonly string[];
  /** The result as text. */
  table: string;
}

const reporting = {
  /** A parameter takes part in a direction that the data do not see if it has this much of it. */
  involved: 0.05,
  /** Beyond this correlation two parameters can hardly be told apart. */
  correlated: 0.999,
  /** Residuals are noise, and not the smooth errors of the solver, if they are this many times those. */
  aboveSolver: 100,
};

const listed = (names: readonly string[]): string => new Intl.ListFormat("en-GB").format(names);

/** The groups of parameters of which the data fix only a combination. */
function unseenGroups(names: readonly string[], linear: Linearisation): string[][] {
  const idle = names.filter((_, j) => linear.lengths[j] === 0);
  const tied = names.filter(
    (name, j) =>
      !idle.includes(name) && Math.hypot(...linear.unseen().map((direction) => direction[j])) > reporting.involved,
  );
  return [...idle.map((name) => [name]), ...(tied.length > 0 ? [tied] : [])];
}

function warningsOf(
  { names, bounds }: Task,
  values: readonly number[],
  groups: readonly string[][],
  correlations: readonly number[][],
): string[] {
  const cure = "Fix one, or measure at another place or over a longer time.";
  const ofGroups = groups.map((group) =>
    group.length === 1
      ? `The data do not depend on ${group[0]} near its value, so it is not determined. Start it elsewhere, or leave it out.`
      : `The data cannot tell ${listed(group)} apart: only a combination of them is determined. ${cure}`,
  );
  const ofPairs = names.flatMap((a, i) =>
    names.slice(0, i).flatMap((b, j) => {
      const isClose = Math.abs(correlations[i][j]) > reporting.correlated && !groups.flat().includes(a);
      return isClose
        ? [`The data can hardly tell ${b} and ${a} apart: their correlation is ${brief(correlations[i][j])}. ${cure}`]
        : [];
    }),
  );
  const ofBounds = names.flatMap((name, j) =>
    values[j] === bounds[j].low || values[j] === bounds[j].high
      ? [`${name} ends at its bound, ${brief(values[j])}, so its standard error does not hold.`]
      : [],
  );
  return [...ofGroups, ...ofPairs, ...ofBounds];
}

type Outcome = Pick<Fit, "series" | "solutions" | "solves"> & {
  values: readonly number[];
  /** What the solver's own errors may add to the length of the residuals. */
  noise: number;
  linear: Linearisation;
  hasSettled: boolean;
};

export function reportOf(task: Task, { values, linear, hasSettled, series, solutions, noise, solves }: Outcome): Fit {
  const { names } = task;
  const residuals = series.flatMap(({ fitted, values: measured }) => fitted.map((value, n) => value - measured[n]));
  const weights = series.flatMap((each) => each.weights);
  const variance =
    sumOfSquares(residuals.map((each, n) => each * Math.sqrt(weights[n]))) / (residuals.length - names.length);
  const [inverse, directions, groups] = [linear.inverse(), linear.unseen(), unseenGroups(names, linear)];
  const errors = names.map((name, j) =>
    groups.flat().includes(name) ? Infinity : Math.sqrt(variance * inverse[j][j]),
  );
  const correlations = inverse.map((row, i) =>
    row.map((entry, j) => {
      if (i === j) return 1;
      const isTied = groups.some((group) => group.includes(names[i]) && group.includes(names[j]));
      const unseen = directions.reduce((total, direction) => total + direction[i] * direction[j], 0);
      return isTied ? Math.sign(unseen) : entry / Math.sqrt(inverse[i][i] * inverse[j][j]) || 0;
    }),
  );
  const weighted = residuals.map((each, n) => each * Math.sqrt(weights[n]));
  const isNoisy = Math.sqrt(sumOfSquares(weighted)) > reporting.aboveSolver * noise;
  const correlated = isNoisy
    ? correlatedErrors(
        linear,
        weighted,
        series.map(({ t }) => t.length),
      )
    : undefined;
  const corrected =
    correlated && errors.map((error, j) => (error < Infinity ? Math.sqrt(correlated.covariance[j][j]) : error));
  const ofNoise = correlated
    ? [
        `The residuals are correlated, by ${brief(correlated.correlation, 2)} from one row to the next, so the standard errors are too small. Use the corrected errors. If the residuals show a pattern and not noise, the model does not fit.`,
      ]
    : [];
  const shown = (error: number): string => (error < Infinity ? brief(error, 3) : "not determined");
  const byName = <Value>(list: readonly Value[]): Record<string, Value> =>
    Object.fromEntries(names.map((name, j) => [name, list[j]]));
  const rms = Math.sqrt(sumOfSquares(residuals) / residuals.length);
  const others = names.length > 1 ? names : [];
  const rows = names.map((name, j) => [
    name,
    brief(values[j]),
    shown(errors[j]),
    ...(corrected ? [shown(corrected[j])] : []),
    ...others.map((_, k) => correlations[j][k].toFixed(3)),
  ]);
  const header = [
    "parameter",
    "value",
    "standard error",
    ...(corrected ? ["corrected error"] : []),
    ...others.map((name) => `correlation with ${name}`),
  ];
  const unsettled = hasSettled
    ? []
    : ["The fit did not settle, so these are only the best values found. Start nearer, or give bounds."];
  return {
    parameters: byName(values),
    standardErrors: byName(errors),
    ...(corrected && { correctedErrors: byName(corrected), autocorrelation: correlated.correlation }),
    correlations: byName(correlations.map(byName)),
    rms,
    series,
    solution: solutions[0],
    solutions,
    solves,
    warnings: [
      ...task.warnings,
      ...unsettled,
      ...warningsOf(task, values, groups, correlations),
      ...ofNoise,
      ...new Set(solutions.flatMap((each) => each.warnings)),
    ],
    table: `${textTable([header, ...rows])}\nrms residual ${brief(rms, 3)}, over ${residuals.length} measurements`,
  };
}
