import { modelOf, splitFor } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { Solution } from "../solution/solution.js";
import { OPTION_KEYS, type Options } from "../solver/options.js";
import { solve } from "../solver/solve.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { brief, plural, textTable } from "../support/wording.js";
import { sharedLattice } from "./background.js";
import { distanceFrom, referenceTo } from "./differences.js";

export interface Comparison {
  /** `smallTime` is left out where the series has no stable step. */
  solutions: { splitStep: Solution; smallTime?: Solution; semiDiscrete: Solution; continuous: Solution };
  /** Absolute, in the maximum norm over the nodes and the stored times. */
  errors: {
    /** Split-step less full SD-UTM, on the same lattice. */
    time: number;
    /** Small-time series less full SD-UTM. */
    smallTime?: number;
    /** Full SD-UTM less continuous. */
    space: number;
    /** Split-step less continuous. */
    total: number;
  };
  /** The same, ready to print. */
  table: string;
}

/** The series is given up when a stable step would need more steps than this. */
const MOST_SERIES_STEPS = 200_000;

/** The result, or undefined if the method does not suit the problem. */
function ifSuitable(problem: Problem, options: Options): Solution | undefined {
  try {
    return solve(problem, options);
  } catch (error) {
    if (error instanceof HalflineError && error.code === "unsuitable-method") return undefined;
    throw error;
  }
}

/** Solves a linear problem in four ways, and separates the error in time from the error in space. */
export function compare(problem: Problem, options: Options = {}): Comparison {
  const { window, time, scope } = splitFor("The comparison", modelOf(problem), "equation");
  new Checks("invalid-option").record("the options", options, OPTION_KEYS);
  const {
    h = window / 100,
    dt = time / 100,
    times = [scope.origin.time + time],
    method = "strang",
    terms = 3,
    stencil,
    closure,
    onProgress,
    signal,
  } = options;
  const watched = { times, onProgress, signal };
  const lattice = { ...watched, h, stencil, closure };
  const semiDiscrete = solve(problem, { ...lattice, method: "sd-utm" });
  const { length } = sharedLattice(problem, { ...lattice, length: options.length }, dt);
  const splitStep = solve(problem, {
    ...options,
    ...lattice,
    method,
    length,
    dt,
    tolerance: undefined,
    terms: undefined,
    linearStep: typeof options.linearStep === "function" ? options.linearStep : undefined,
  });
  let smallTime: Solution | undefined;
  for (let step = dt; !smallTime && time / step <= Math.max(MOST_SERIES_STEPS, time / dt); step /= 2) {
    smallTime = ifSuitable(problem, { ...lattice, length, method: "strang", linearStep: "series", terms, dt: step });
  }
  const formula = ifSuitable(problem, { ...watched, h, method: "utm" });
  const continuous = formula ?? solve(problem, { ...watched, tolerance: 1e-9 });
  const errors = {
    time: distanceFrom(splitStep, referenceTo(semiDiscrete)),
    smallTime: smallTime && distanceFrom(smallTime, referenceTo(semiDiscrete)),
    space: distanceFrom(semiDiscrete, referenceTo(continuous)),
    total: distanceFrom(splitStep, referenceTo(continuous)),
  };
  const limit = formula ? "continuous UTM" : `a run to ${brief(continuous.errorEstimate ?? NaN, 1)}`;
  const series = `series of ${plural(terms, "term")}`;
  const table = textTable([
    ["error", "solution", "against", "maximum norm"],
    ["in time", `split-step, dt = ${brief(dt, 4)}`, "full SD-UTM", errors.time.toExponential(2)],
    [
      "in time",
      smallTime ? `${series}, ${plural(smallTime.stats.steps, "step")}` : series,
      "full SD-UTM",
      errors.smallTime?.toExponential(2) ?? "no stable step",
    ],
    ["in space", `full SD-UTM, h = ${brief(h, 4)}`, limit, errors.space.toExponential(2)],
    ["total", "split-step", limit, errors.total.toExponential(2)],
  ]);
  return { solutions: { splitStep, smallTime, semiDiscrete, continuous }, errors, table };
}
