import { evaluator } from "../expression/evaluate.js";
import { parseExpression } from "../expression/parse.js";
import { USES } from "../expression/tree.js";
import { modelOf, refuseSteady, type Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { UnfinishedError } from "../solver/call.js";
import type { Options } from "../solver/options.js";
import { solve } from "../solver/solve.js";
import type { SplittingScheme } from "../splitting/schemes.js";
import { clamp } from "../support/arrays.js";
import { Checks, isRecord } from "../support/checks.js";
import { isScalar, toComplex, type Scalar } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { brief, textTable } from "../support/wording.js";
import { BACKGROUND, referenceMethod, sharedLattice } from "./background.js";
import { distanceFrom, referenceTo, type Reference } from "./differences.js";

export type ExactSolution = string | ((x: number, t: number) => Scalar);

export const REFINED = ["dt", "h", "tolerance"] as const;
type Refined = (typeof REFINED)[number];

export interface ConvergenceStudy {
  /** What to refine. Default `"dt"`. */
  refine?: Refined;
  /** The steps, spacings or tolerances to try. */
  values: readonly number[];
  /** Methods by name or as schemes, or sets of options with a `label`. Default: the method in `options`. */
  methods?: readonly (NonNullable<Options["method"]> | (Options & { label?: string }))[];
  /** An expression in x and t, or a function; for a system, a record of them. Default: a finer run. */
  exact?: ExactSolution | Readonly<Record<string, ExactSolution>>;
  /** Shared by all runs. Errors are measured at `times`, by default at the end time. */
  options?: Options;
}

export interface ConvergenceRun {
  /** The step, spacing or tolerance. */
  value: number;
  /** Absolute, in the maximum norm. Left out if the run failed. */
  error?: number;
  /** Observed between this run and the one before. */
  order?: number;
  steps?: number;
  nodes?: number;
  /** Over all runs of the solve: evaluations of the nonlinear terms, and linear steps or solves. */
  evaluations?: number;
  solves?: number;
  /** Of a warm solve. */
  seconds?: number;
  failure?: string;
}

export interface Convergence {
  refine: Refined;
  methods: { label: string; runs: ConvergenceRun[] }[];
  /** The same, ready to print. */
  table: string;
}

const check: Checks = new Checks("invalid-argument");

function exactReference(exact: NonNullable<ConvergenceStudy["exact"]>, { scope }: Model): Reference {
  const byField = isRecord(exact) ? check.record("exact", exact, scope.fields) : { [scope.fields[0]]: exact };
  const formulas = scope.fields.map((field): ((x: number, t: number) => Scalar) => {
    const given = byField[field];
    if (typeof given === "function") return given as (x: number, t: number) => Scalar;
    if (typeof given !== "string") check.mustBe(`exact.${field}`, "an expression or a function", given);
    const expr = parseExpression({ text: given, key: "exact" }, scope);
    return expr.uses & USES.field
      ? check.fail("exact", "The exact solution must be an expression in the coordinates alone.")
      : (x, t) => evaluator(expr).at(x - scope.origin.space, t - scope.origin.time);
  });
  return (x, t, field) => {
    const value = formulas[scope.fields.indexOf(field)](x, t);
    return isScalar(value)
      ? toComplex(value)
      : check.fail(
          "exact",
          `The exact solution is not finite at position ${brief(x)}, time ${brief(t)}. Check its formula.`,
        );
  };
}

function variantOf(method: NonNullable<ConvergenceStudy["methods"]>[number]): { label: string; options: Options } {
  if (typeof method === "string") return { label: method, options: { method } };
  if (["linear", "parts"].some((key) => key in check.record("methods", method)))
    return { label: (method as SplittingScheme).name ?? "own scheme", options: { method: method as SplittingScheme } };
  const { label, ...options } = method as Options & { label?: string };
  const settings = Object.entries(options).map(([key, value]) =>
    typeof value === "string"
      ? value
      : `${key} ${typeof value === "object" || typeof value === "function" ? "own" : value}`,
  );
  return { label: label ?? settings.join(", "), options };
}

/** A quick solve is mostly warm-up the first time. It is repeated within these limits, and its least time counts. */
const TIMING = { repeats: 5, seconds: 0.3 };

function measure(problem: Problem, options: Options, value: number, reference: Reference): ConvergenceRun {
  try {
    const solution = solve(problem, options);
    const { steps, nodes, evaluations, solves } = solution.stats;
    let { seconds } = solution.stats;
    for (let [repeats, spent] = [0, seconds]; repeats < TIMING.repeats && spent < TIMING.seconds; repeats++) {
      const again = solve(problem, { ...options, onProgress: undefined }).stats.seconds;
      [seconds, spent] = [Math.min(seconds, again), spent + again];
    }
    return { value, error: distanceFrom(solution, reference), steps, nodes, evaluations, solves, seconds };
  } catch (error) {
    const isTooLongAStep =
      error instanceof UnfinishedError
        ? error.code === "unstable"
        : error instanceof HalflineError && error.code === "unsuitable-method" && error.key === "dt";
    if (isTooLongAStep) return { value, failure: "unstable" };
    throw error;
  }
}

function withOrders(runs: readonly ConvergenceRun[]): ConvergenceRun[] {
  return runs.map((run, j) => {
    const before = runs[j - 1];
    return run.error && before?.error
      ? { ...run, order: Math.log(before.error / run.error) / Math.log(before.value / run.value) }
      : run;
  });
}

/** Refines the step, the mesh or the tolerance for each method, and gives errors, observed orders and costs. */
export function convergence(problem: Problem, study: ConvergenceStudy): Convergence {
  const model = modelOf(problem);
  if (model.scope.isSteady) refuseSteady("A study of convergence");
  check.record("the study", study, ["refine", "values", "methods", "exact", "options"]);
  const refine = check.choice("refine", study.refine ?? "dt", REFINED);
  if (!Array.isArray(study.values) || new Set(study.values).size < 2)
    check.mustBe("values", "a list of two or more different steps, spacings or tolerances", study.values);
  const values = [...new Set(study.values)].map((value) => check.positive("values", value)).sort((a, b) => b - a);
  const finest = values[values.length - 1];
  let options: Options = {
    times: [model.scope.origin.time + model.time],
    ...check.record("options", study.options ?? {}),
  };
  const {
    methods: given = [
      options.method ?? (options.split ? "strang" : refine === "tolerance" ? "auto" : referenceMethod(model).method),
    ],
  } = study;
  if (!Array.isArray(given) || given.length === 0) check.mustBe("methods", "a list of one or more methods", given);
  if (refine === "dt") options = { ...options, ...sharedLattice(problem, options, finest), tolerance: undefined };
  else if (refine === "h" && options.dt === undefined && options.method !== "sd-utm")
    options = { ...options, tolerance: options.tolerance ?? BACKGROUND };

  const finer: Options =
    refine === "dt"
      ? { dt: finest / 8 }
      : {
          h: undefined,
          dt: undefined,
          stencil: undefined,
          closure: undefined,
          tolerance: refine === "h" ? BACKGROUND : clamp(finest / 100, BACKGROUND / 1000, BACKGROUND),
        };
  const reference =
    study.exact === undefined
      ? referenceTo(solve(problem, { ...options, ...referenceMethod(model), ...finer }))
      : exactReference(study.exact, model);
  const methods = given.map(variantOf).map(({ label, options: own }) => ({
    label,
    runs: withOrders(
      values.map((value) => measure(problem, { ...options, ...own, [refine]: value }, value, reference)),
    ),
  }));
  const rows = methods.flatMap(({ label, runs }) =>
    runs.map(({ value, error, order, steps, nodes, evaluations, solves, seconds, failure }) => [
      label,
      brief(value, 4),
      failure ?? error?.toExponential(2) ?? "",
      order?.toFixed(2) ?? "",
      ...[steps, nodes, evaluations, solves].map((count) => `${count ?? ""}`),
      seconds?.toFixed(4) ?? "",
    ]),
  );
  return {
    refine,
    methods,
    table: textTable([
      ["method", refine, "error", "order", "steps", "nodes", "evaluations", "solves", "seconds"],
      ...rows,
    ]),
  };
}
