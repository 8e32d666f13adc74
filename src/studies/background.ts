import { modelOf, type Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { Stats } from "../solution/data.js";
import type { MethodName, Options } from "../solver/options.js";
import { solve } from "../solver/solve.js";
import { toComplex } from "../support/complex.js";
import { distanceFrom, referenceTo } from "./differences.js";

/** What a study holds fixed, and was not given, is resolved to this tolerance. */
export const BACKGROUND = 1e-10;
const WITHOUT_SCHEME = {
  correction: undefined,
  rungeKutta: undefined,
  nonlinearStep: undefined,
  linearStep: undefined,
  terms: undefined,
  split: undefined,
  order: undefined,
} as const;

export function referenceMethod({ split }: Model): Options & { method: MethodName } {
  return { ...WITHOUT_SCHEME, method: typeof split === "string" ? "radau" : "adams" };
}

const MOST_NODES = 30_000;

/** A mesh and a plain length that all runs of a study in dt share, so that they differ in the step alone. */
export function sharedLattice(problem: Problem, options: Options, dt: number): Options {
  const model = modelOf(problem);
  const base = { ...options, ...referenceMethod(model), tolerance: undefined };
  const spacing = ({ h, nodes }: Stats): number =>
    model.scope.domain === "periodic" && typeof model.split !== "string" ? model.window / nodes : h;
  const tolerance = model.scope.domain === "periodic" ? BACKGROUND / 100 : 1e-8;
  const h = options.h ?? spacing(solve(problem, { ...base, dt: undefined, tolerance }).stats);
  if (options.length !== undefined || model.hasRightEnd || model.scope.domain) return { h, length: options.length };
  const run = (length: number): ReturnType<typeof solve> => solve(problem, { ...base, h, dt, length });
  let length = 2 * model.window;
  for (let shorter = run(length); length / h < MOST_NODES; length *= 2) {
    const longer = run(2 * length);
    if (distanceFrom(shorter, referenceTo(longer)) <= BACKGROUND * distanceFrom(longer, () => toComplex(0))) break;
    shorter = longer;
  }
  return { h, length };
}
