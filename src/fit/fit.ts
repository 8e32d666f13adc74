import { bareScopeOf } from "../problem/names.js";
import type { Problem } from "../problem/problem.js";
import type { Solution } from "../solution/solution.js";
import { DEFAULT_TOLERANCE, type Options } from "../solver/options.js";
import { solve, solveUnchecked } from "../solver/solve.js";
import { evenPoints, sortedDistinct } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { Search, sumOfSquares, type Linearisation, type Point, type Residuals } from "./leastSquares.js";
import { reportOf, type Fit } from "./report.js";
import { taskOf, type FitRequest, type Series, type Task } from "./request.js";

const fitting = {
  /** Single runs bring a fit to within this many standard errors, and checked solves to within that many. */
  rough: 0.3,
  settled: 0.005,
  mostSteps: 60,
  /** The Jacobian serves on after a step of less than this many standard errors. */
  keptJacobian: 0.5,
  /** The noise in a residual, in tolerances of the largest value measured. */
  noise: 0.3,
  /** A trial point may take this many times the nodes × steps of the first guess, and at least that many. */
  work: { factor: 3000, least: 2e7 },
  /** The progress bar is half full after this many solves for each parameter and one more. */
  typicalSolves: 4,
};

/** Solves the problem of a task at trial values of its parameters. */
class Trials {
  count = 0;
  private readonly times: number[];
  private maxWork?: number;

  constructor(
    private readonly task: Task,
    private readonly options: Options,
  ) {
    this.times = sortedDistinct(task.series.flatMap(({ t }) => t));
  }

  solve(solver: typeof solve, values: readonly number[], times: readonly number[] = []): Solution {
    const { task, options } = this;
    const parameters = {
      ...task.problem.parameters,
      ...Object.fromEntries(task.names.map((name, j) => [name, values[j]])),
    };
    const done = this.count++ / (task.names.length + 1) / fitting.typicalSolves;
    options.onProgress?.({ fraction: 1 - 0.5 ** done, time: this.times[this.times.length - 1], run: this.count });
    const solution = solver(
      { ...task.problem, parameters },
      {
        ...options,
        maxWork: options.maxWork ?? (times.length > 0 ? undefined : this.maxWork),
        onProgress: undefined,
        times: [...this.times, ...times],
      },
    );
    this.maxWork ??= Math.max(fitting.work.least, fitting.work.factor * solution.stats.nodes * solution.stats.steps);
    return solution;
  }

  residualsOf(solution: Solution): number[] {
    return this.task.series.flatMap((series) =>
      predictionsOf(series, solution).map((value, n) => Math.sqrt(series.weights[n]) * (value - series.values[n])),
    );
  }

  /** A trial point at which the solve fails is only a bad point. */
  by(solver: typeof solve): Residuals {
    return (values) => {
      try {
        return this.residualsOf(this.solve(solver, values));
      } catch (error) {
        if (!(error instanceof HalflineError) || error.code === "cancelled") throw error;
        return undefined;
      }
    };
  }
}

function predictionsOf({ x, field, t }: Series, solution: Solution): number[] {
  return t.map((time) => solution.at(x, time, field).re);
}

/** Finds the values of parameters with which a problem best matches measured series, in the sense of least squares. */
export function fit(problem: Problem, request: FitRequest, options: Options = {}): Fit {
  const check: Checks = new Checks("invalid-option");
  if (check.record("the options", options).until !== undefined)
    check.fail("until", 'A fit needs the solution at all measured times. Remove "until".');
  const task = taskOf(problem, request);
  const trials = new Trials(task, options);
  const [rough, checked] = [trials.by(solveUnchecked), trials.by(solve)];
  const sizes = task.series.flatMap(({ values, weights }) => values.map((value, n) => Math.sqrt(weights[n]) * value));
  const noise = fitting.noise * (options.tolerance ?? DEFAULT_TOLERANCE) * Math.sqrt(sumOfSquares(sizes));
  const search = new Search(task.start, task.bounds, noise);
  const freedom = sizes.length - task.names.length;
  const distanceOf = (linear: Linearisation, point: Point): number =>
    Math.max(0, search.promise(linear, point) - 3 * noise) / Math.sqrt(sumOfSquares(point.residuals) / freedom) || 0;

  let point: Point = { values: task.start, residuals: trials.residualsOf(trials.solve(solveUnchecked, task.start)) };
  let steps = 0;
  for (let distance = Infinity; distance > fitting.rough && steps < fitting.mostSteps; steps++) {
    const linear = search.linearise(rough, point, false);
    distance = distanceOf(linear, point);
    const better = distance > 0 ? search.improve(rough, linear, point) : undefined;
    if (!better) break;
    point = better;
  }
  let linear = search.linearise(rough, point, true);
  point = { ...point, residuals: checked(point.values) ?? point.residuals };
  for (let distance = distanceOf(linear, point); distance > fitting.settled && steps++ < fitting.mostSteps;) {
    const better = search.improve(checked, linear, point);
    if (!better) break;
    point = better;
    if (distance > fitting.keptJacobian) linear = search.linearise(rough, point, true);
    distance = distanceOf(linear, point);
  }

  const {
    origin: { time: start },
    extent: { time: duration },
  } = bareScopeOf(task.problem);
  const solution = trials.solve(solve, point.values, options.times ?? evenPoints(start, start + duration, 100));
  options.onProgress?.({ fraction: 1, time: start + duration, run: trials.count });
  const series = task.series.map((each) => ({ ...each, fitted: predictionsOf(each, solution) }));
  const hasSettled = distanceOf(linear, point) <= fitting.rough;
  return reportOf(task, { values: point.values, linear, series, solution, hasSettled, solves: trials.count });
}
