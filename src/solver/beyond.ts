import { located } from "../expression/scope.js";
import { branches, call, USES, type Expr } from "../expression/tree.js";
import type { Problem } from "../problem/problem.js";
import { readTest } from "../problem/tests.js";
import type { SolutionData } from "../solution/data.js";
import { integralOf, quantityAt, quantityOf } from "../solution/quantity.js";
import { spanAt } from "../solution/values.js";
import { evenPoints } from "../support/arrays.js";
import { describe } from "../support/wording.js";

const TIMES_TRIED = 4;

/** An output or a test sees the window alone. If an integral of theirs would differ over a domain without end, this says so. */
export function cutIntegralWarnings(data: SolutionData, tolerance: number): string[] {
  const { scope, frames } = data;
  const [{ outputs = {}, events = [], stages = [] }, { until }] = [
    data.given.problem as Partial<Problem>,
    data.given.options as { until?: string },
  ];
  const isCut = (integrand: Expr, index: number, x: number): boolean =>
    quantityAt(integrand, { data, index }, x).abs() * scope.extent.space >
    10 * tolerance * integralOf(call("abs", integrand), { data, index }).re;
  const texts = [
    ...Object.keys(outputs),
    ...events.map(({ when }) => when),
    ...stages.map((stage) => stage.until),
    until,
  ];
  return texts.flatMap((text) => {
    if (text === undefined || frames.times.length === 0) return [];
    const expr = Object.hasOwn(outputs, text)
      ? quantityOf(data, text, 0)
      : readTest({ text, key: "until" }, scope).relation;
    const integrands = branches(expr).flatMap((part) =>
      part.kind === "reduce" && part.name === "integral" && part.args.length === 1 ? part.args : [],
    );
    for (const index of evenPoints(frames.times.length - 1, 0, TIMES_TRIED).map(Math.round))
      for (const x of spanAt({ data, index }).slice(scope.domain === "line" ? 0 : 1))
        if (integrands.some((integrand) => !(integrand.uses & USES.rate) && isCut(integrand, index, x)))
          return `The integral in ${describe(text)} covers only the window, and its integrand has not died out at ${located(scope, "space", x)}. Widen the window, or give the integral limits.`;
    return [];
  });
}
