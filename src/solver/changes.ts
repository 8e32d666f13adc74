import { Complex } from "complex.js";
import { isReal } from "../expression/lower.js";
import { parseExpression } from "../expression/parse.js";
import { derivativeName, type Scope } from "../expression/scope.js";
import { constant, isLevel, type Expr } from "../expression/tree.js";
import { typedOf, type Model } from "../problem/model.js";
import { withRates } from "../problem/quantities.js";
import type { Stage } from "../problem/snapshot.js";
import { range } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { isScalar, toComplex, type Scalar } from "../support/complex.js";
import { describe, didYouMean } from "../support/wording.js";

const check: Checks = new Checks("invalid-argument");

/** Gives the present value of an expression that does not depend on the place. */
export type Reader = (expr: Expr) => Complex;

function numberOf(name: string, expr: Expr, { fields, origin, coordinates }: Scope, read: Reader): Scalar {
  if (!isLevel(expr))
    check.fail(
      "set",
      `The new value of ${name} depends on the place. Say where it reads each field, as in ${fields[0]}(${origin.space}, ${coordinates.time}).`,
    );
  const { re, im } = read(expr);
  return Number.isFinite(re + im) ? (im === 0 ? re : { re, im }) : check.mustBe(`set.${name}`, "finite", re + im);
}

/** Sorts new values into those of parameters that change, and those of unknowns. All are read in the present state. */
export function readChanges(given: unknown, model: Model, read: Reader): Pick<Stage, "parameters" | "set"> {
  const [{ scope, equations }, { isComplex }] = [typedOf(model), model];
  const unknowns = equations.flatMap(({ timeOrder }, field) =>
    range(0, timeOrder).map((dt) => derivativeName(scope, field, 0, dt)),
  );
  const [parameters, set]: [string, Scalar | string][][] = [[], []];
  for (const [name, value] of Object.entries(check.record("set", given))) {
    const before = scope.parameters.get(name);
    if (before === undefined && !unknowns.includes(name)) {
      const known = [...scope.parameters.keys(), ...unknowns];
      const cause = scope.fields.includes(name)
        ? "has no time derivative, so the equations fix its value."
        : `is no parameter or unknown.${didYouMean(name, known)}`;
      check.fail("set", `${describe(name)} ${cause} What can be set is ${known.join(", ")}.`);
    }
    if (typeof value !== "string" && !isScalar(value))
      check.mustBe(`set.${name}`, "a finite number or an expression", value);
    const expr = typeof value === "string" ? parseExpression({ text: value, key: "set" }, scope) : constant(value);
    if (!isComplex && !isReal(expr))
      check.fail("set", `The run is real, and the new value of ${name} is not. Start it with complex data.`);
    const isNumber = before !== undefined || scope.ofTimeAlone.includes(name);
    const number =
      isNumber && typeof value === "string"
        ? numberOf(
            name,
            withRates(
              expr,
              equations.map(({ relation }) => relation),
            ),
            scope,
            read,
          )
        : value;
    if (before === undefined) set.push([name, number]);
    else if (
      !toComplex(before)
        .sub(toComplex(number as Scalar))
        .isZero()
    )
      parameters.push([name, number]);
  }
  return {
    parameters: parameters.length > 0 ? Object.fromEntries(parameters) : undefined,
    set: set.length > 0 ? Object.fromEntries(set) : undefined,
  };
}
