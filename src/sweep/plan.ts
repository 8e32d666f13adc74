import { plainData } from "../files/record.js";
import { modelOf } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { parseExpression } from "../expression/parse.js";
import { settingsOf, type Options } from "../solver/options.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { didYouMean } from "../support/wording.js";

export const SWEEP_FORMAT = { format: "halfline-sweep", version: 1 } as const;

/** What a sweep computes. It is saved as sweep.json, and a folder belongs to one plan. */
export interface SweepPlan {
  format: string;
  version: number;
  problem: Problem;
  options: Options;
  /** The values of each parameter; the points are all their combinations, the last varying fastest. */
  vary: Record<string, readonly number[]>;
  /** Expressions to integrate over the window at the last stored time. */
  integrals: readonly string[];
}

const check: Checks = new Checks("invalid-argument");
/** Faults that no choice of parameter values can cause or cure. */
const FAULTS_OF_ALL_POINTS = ["syntax", "unknown-name", "invalid-problem", "invalid-option"];

export function pointCount({ vary }: SweepPlan): number {
  return Object.values(vary).reduce((count, values) => count * values.length, 1);
}

/** Points count from 1. */
export function parametersAt({ vary }: SweepPlan, point: number): Record<string, number> {
  let rest = point - 1;
  const entries = Object.entries(vary)
    .reverse()
    .map(([name, values]) => {
      const value = values[rest % values.length];
      rest = Math.floor(rest / values.length);
      return [name, value] as const;
    });
  return Object.fromEntries(entries.reverse());
}

export function problemAt(plan: SweepPlan, point: number): Problem {
  return { ...plan.problem, parameters: { ...plan.problem.parameters, ...parametersAt(plan, point) } };
}

export function planOf(
  problem: Problem,
  options: Options,
  vary: SweepPlan["vary"],
  integrals: readonly string[],
): SweepPlan {
  const plan = {
    ...SWEEP_FORMAT,
    ...plainData({ problem: check.record("the problem", problem), options, vary, integrals }),
  } as SweepPlan;
  if (JSON.stringify(plan).includes('{"unsaved":"function"}'))
    check.fail(
      "functions",
      "A sweep runs in other threads, which cannot be sent functions. Use expressions or tables.",
    );
  const words = [
    ...new Set(
      JSON.stringify([
        problem.equation,
        problem.initial,
        problem.boundary,
        problem.right,
        problem.odes,
        options.until,
        ...[problem.definitions, problem.parameters].map((named) => Object.values(named ?? {})),
      ]).match(/\p{L}[\p{L}\d_]*/gu),
    ),
  ];
  if (Object.keys(check.record("vary", vary)).length === 0)
    check.fail("vary", "Nothing varies. Name a parameter and its values, as in --vary nu=0.1,0.2.");
  for (const [name, values] of Object.entries(vary)) {
    if (!Array.isArray(values) || values.length === 0 || !values.every(Number.isFinite))
      check.mustBe(`vary.${name}`, "a list of finite numbers", values);
    if (!words.includes(name))
      check.fail(
        "vary",
        `The problem does not use a parameter "${name}".${didYouMean(name, Object.keys(problem.parameters ?? {}))} Vary one that it does.`,
      );
  }
  if (pointCount(plan) > LIMITS.sweepPoints)
    throw new HalflineError(
      "limit",
      `The sweep has ${pointCount(plan)} points; the limit is ${LIMITS.sweepPoints}. Use fewer values.`,
    );
  try {
    const model = modelOf(problemAt(plan, 1));
    for (const text of integrals) parseExpression({ text, key: "integral" }, model.scope);
    settingsOf(options, model);
  } catch (error) {
    if (!(error instanceof HalflineError) || FAULTS_OF_ALL_POINTS.includes(error.code)) throw error;
  }
  return plan;
}
