import type { PartsScheme, SplittingScheme } from "../splitting/schemes.js";
import type { ButcherTableau } from "../steps/rungeKutta.js";
import { Checks } from "../support/checks.js";
import { formatComplex, isScalar, sum, toComplex, type Scalar } from "../support/complex.js";
import { LIMITS } from "../support/limits.js";

const check: Checks = new Checks("invalid-option");

function weightsOf<Weight extends Scalar>(
  key: string,
  given: unknown,
  isWeight: (value: unknown) => boolean,
): Weight[] {
  if (!Array.isArray(given) || given.length > LIMITS.stages || !Array.from(given).every(isWeight)) {
    check.mustBe(key, `a list of finite numbers, within the limit of ${LIMITS.stages}`, given);
  }
  return given as Weight[];
}

function checkSumIsOne(key: string, weights: readonly Scalar[]): void {
  const total = sum(weights.map(toComplex));
  if (total.sub(1).abs() > 1e-10)
    check.fail(key, `The weights in "${key}" must sum to 1, and they sum to ${formatComplex(total)}.`);
}

/** Checks a splitting scheme of the user's own. */
export function readScheme(given: Record<string, unknown>): SplittingScheme | PartsScheme {
  const isByParts = "parts" in given;
  check.record("method", given, ["order", ...(isByParts ? ["parts"] : ["nonlinear", "linear"]), "name"]);
  if (isByParts && !Array.isArray(given.parts))
    check.mustBe("method.parts", "a list of weights for each part", given.parts);
  const keys = isByParts ? (given.parts as unknown[]).map(() => "method.parts") : ["method.nonlinear", "method.linear"];
  const lists = (isByParts ? (given.parts as unknown[]) : [given.nonlinear, given.linear]).map((list, j) =>
    weightsOf<Scalar>(keys[j], list, isScalar),
  );
  const [nonlinear, linear] = lists;
  if (!isByParts && nonlinear.length !== linear.length && nonlinear.length !== linear.length + 1) {
    check.fail(
      "method",
      'The steps alternate from a nonlinear one, so "nonlinear" must be as long as "linear" or one longer. Begin it with 0 to start with a linear step.',
    );
  }
  if (
    lists
      .flat()
      .map(toComplex)
      .some(({ re, im }) => re === 0 && im !== 0)
  )
    check.fail("method", "A complex weight needs a real part.");
  lists.forEach((list, j) => checkSumIsOne(keys[j], list));
  if (given.name !== undefined) check.ofType("method.name", given.name, "string");
  const common = { order: check.integer("method.order", given.order, 1, 16), name: given.name as string | undefined };
  return isByParts ? { ...common, parts: lists } : { ...common, nonlinear, linear };
}

/** Checks a Butcher tableau of the user's own. The empty first row of `a` may be left out. */
export function readTableau(given: Record<string, unknown>): ButcherTableau {
  check.record("rungeKutta", given, ["a", "b", "c", "order", "name"]);
  const b = weightsOf<number>("rungeKutta.b", given.b, Number.isFinite);
  checkSumIsOne("rungeKutta.b", b);
  if (!Array.isArray(given.a) || given.a.length > b.length || given.a.length < b.length - 1) {
    check.mustBe("rungeKutta.a", `a list of ${b.length} rows, one for each weight in "b"`, given.a);
  }
  const a = [...(given.a.length < b.length ? [[]] : []), ...given.a].map((row) =>
    weightsOf<number>("rungeKutta.a", row, Number.isFinite),
  );
  if (a.some((row, i) => row.slice(i).some((entry) => entry !== 0))) {
    check.fail(
      "rungeKutta",
      'The tableau is implicit: "a" has entries on or above its diagonal. Give an explicit one, or a "nonlinearStep".',
    );
  }
  return { a, b };
}
