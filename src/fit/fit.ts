import { Complex } from "complex.js";
import { bareScopeOf } from "../problem/names.js";
import type { Problem } from "../problem/problem.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { DEFAULT_TOLERANCE, type Options } from "../solver/options.js";
import { solve, solveUnchecked } from "../solver/solve.js";
import { evenPoints, sortedDistinct } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";
import { Search, sumOfSquares, type Linearisation, type Point } from "./leastSquares.js";
import { reportOf, type Fit } from "./report.js";
import { taskOf, type FitRequest, type Series, type Task } from "./request.js";

const fitting = {
  /** Single runs at this tolerance bring a fit to within so many standard errors, and checked solves to within that many. */
  roughTolerance: 1e-5,
  rough: 0.3,
  settled: 0.005,
  mostSteps: 60,
  /** The Jacobian serves on after a step of less than this many standard errors. */
  keptJacobian: 0.5,
  /** The noise in a residual, in tolerances of the largest value measured. */
  noise: 0.3,
  /** A trial point may take this many times the nodes × steps of the first guess, and at least that many. */
  work: { factor: 3000, least: 2e7 },
  /** The progress bar is half full after this many trial points. */
  typicalSolves: 4,
  /** A value is real if its imaginary part is below this part of it. */
  imaginary: 1e-9,
};

const check: Checks = new Checks("invalid-option");

type Solved = Point & { solutions: LatticeSolution[] };

/** The value of each row of a series, or with `read` something else of each. */
function rowsOf(
  { x, field, t, places }: Series,
  solution: Solution,
  read: Solution["at"] = (...given) => solution.at(...given),
): Complex[] {
  const { isSteady } = LatticeSolution.dataOf(solution).scope;
  return t.map((time, n) => read(places?.[n] ?? x, isSteady ? undefined : time, field));
}

function predictionsOf(series: Series, solution: Solution): number[] {
  const values = rowsOf(series, solution);
  if (values.some(({ re, im }) => Math.abs(im) > fitting.imaginary * Math.abs(re)))
    throw new HalflineError(
      "invalid-argument",
      `${describe(series.field)} is complex, and a fit needs real values. Fit its abs(…), re(…) or im(…).`,
      { key: "fit" },
    );
  return values.map(({ re }) => re);
}

/** Solves the problems of a task at trial values of its parameters. */
class Trials {
  count = 0;
  private maxWork?: number;

  constructor(
    private readonly task: Task,
    private readonly options: Options,
  ) {}

  /** A checked solve also stores the times that the user is to see. */
  private solve(experiment: number, values: readonly number[], isChecked: boolean): LatticeSolution {
    const { task, options } = this;
    const given = task.problems[experiment];
    const problem = {
      ...given,
      parameters: { ...given.parameters, ...Object.fromEntries(task.names.map((name, j) => [name, values[j]])) },
    };
    const { origin, extent, isSteady } = bareScopeOf(problem);
    const measured = task.series.flatMap((each) => (each.experiment === experiment ? each.t : []));
    const shown = isChecked ? (options.times ?? evenPoints(origin.time, origin.time + extent.time, 100)) : [];
    const isFixed = options.tolerance === undefined && (options.h !== undefined || options.dt !== undefined);
    const solution = (isChecked ? solve : solveUnchecked)(problem, {
      ...options,
      ...(!isChecked && { sensitivities: undefined, maxWork: options.maxWork ?? this.maxWork }),
      ...(!isChecked && !isFixed && { tolerance: Math.max(options.tolerance ?? 0, fitting.roughTolerance) }),
      onProgress: undefined,
      times: isSteady ? undefined : sortedDistinct([...measured, ...shown]),
    });
    this.maxWork ??= Math.max(fitting.work.least, fitting.work.factor * solution.stats.nodes * solution.stats.steps);
    return solution as LatticeSolution;
  }

  at(values: readonly number[], isChecked: boolean): Solved {
    const { task, options } = this;
    const solutions = task.problems.map((_, experiment) => this.solve(experiment, values, isChecked));
    const done = this.count++ / fitting.typicalSolves;
    options.onProgress?.({ fraction: 1 - 0.5 ** done, time: solutions[0].t.at(-1) ?? 0, run: this.count });
    const weighted = (valuesOf: (series: Series, solution: LatticeSolution) => number[]): number[] =>
      task.series.flatMap((series) =>
        valuesOf(series, solutions[series.experiment]).map((value, n) => Math.sqrt(series.weights[n]) * value),
      );
    const residuals = weighted((series, solution) =>
      predictionsOf(series, solution).map((value, n) => value - series.values[n]),
    );
    if (!residuals.every(Number.isFinite))
      throw new HalflineError(
        "bad-data",
        "An observed expression is not finite at one of its rows. Remove that row, or change the first guess.",
        { key: "fit" },
      );
    const column = (j: number): number[] =>
      weighted((series, solution) =>
        rowsOf(series, solution, (...given) => solution.derivative(task.names[j], ...given)).map(({ re }) => re),
      );
    return { values, residuals, column, solutions };
  }

  /** A trial point at which the solve fails is only a bad point. */
  by(isChecked: boolean): (values: readonly number[]) => Solved | undefined {
    return (values) => {
      try {
        return this.at(values, isChecked);
      } catch (error) {
        if (!(error instanceof HalflineError) || error.code === "cancelled") throw error;
        return undefined;
      }
    };
  }
}

/** Finds the values of parameters with which a problem best matches measurements, in the sense of least squares. */
export function fit(problem: Problem, request: FitRequest, options: Options = {}): Fit {
  if (check.record("the options", options).until !== undefined)
    check.fail("until", 'A fit needs the solution at all measured times. Remove "until".');
  const task = taskOf(problem, request);
  const trials = new Trials(task, options);
  const sizes = task.series.flatMap(({ values, weights }) => values.map((value, n) => Math.sqrt(weights[n]) * value));
  const noise = fitting.noise * (options.tolerance ?? DEFAULT_TOLERANCE) * Math.sqrt(sumOfSquares(sizes));
  const search = new Search(task.start, task.bounds, noise);
  const freedom = sizes.length - task.names.length;
  const distanceOf = (linear: Linearisation, point: Point, least: number = 3 * noise): number =>
    Math.max(0, search.promise(linear, point) - least) / Math.sqrt(sumOfSquares(point.residuals) / freedom) || 0;

  const roughNoise = noise * Math.max(1, fitting.roughTolerance / (options.tolerance ?? DEFAULT_TOLERANCE));
  let rough: Point = trials.at(task.start, false);
  let [linear, steps] = [search.linearise(rough), 0];
  while (distanceOf(linear, rough, 3 * roughNoise) > fitting.rough && steps++ < fitting.mostSteps) {
    const better = search.improve(trials.by(false), linear, rough);
    if (!better) break;
    [rough, linear] = [better, search.linearise(better)];
  }
  // The last of those steps is as good as taken, so the first checked solve is made where it leads.
  const checked = trials.by(true);
  let point = (search.improve(checked, linear, rough, 3 * roughNoise) ?? trials.at(rough.values, true)) as Solved;
  let moved = distanceOf(linear, rough);
  for (;;) {
    if (moved > fitting.keptJacobian) [linear, moved] = [search.linearise(point), 0];
    const distance = distanceOf(linear, point);
    const better =
      distance > fitting.settled && steps++ < fitting.mostSteps ? search.improve(checked, linear, point) : undefined;
    if (!better) break;
    [point, moved] = [better as Solved, moved + distance];
  }

  const { values, solutions } = point;
  options.onProgress?.({ fraction: 1, time: solutions[0].t.at(-1) ?? 0, run: trials.count });
  const series = task.series.map((each) => ({ ...each, fitted: predictionsOf(each, solutions[each.experiment]) }));
  const hasSettled = distanceOf(linear, point) <= fitting.rough;
  return reportOf(task, { values, linear, series, solutions, hasSettled, noise, solves: trials.count });
}
