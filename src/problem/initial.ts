import { expanded, nthSpaceDerivative } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { bind, parseExpression, vocabularyOf } from "../expression/parse.js";
import { derivativeName, lookUpField, type Scope } from "../expression/scope.js";
import { readRelation } from "../expression/syntax.js";
import { constant, data, fixCoordinate, SPACE, USES, ZERO, type Expr, type FieldExpr } from "../expression/tree.js";
import { evenPoints, range } from "../support/arrays.js";
import { Checks, isRecord } from "../support/checks.js";
import { isScalar } from "../support/complex.js";
import { describe } from "../support/wording.js";
import { functionSource, levelledFarAway } from "./data.js";
import type { Equation } from "./equation.js";
import type { DataFunction } from "./problem.js";
import type { StateData } from "./stateData.js";

/** For each unknown, its value at the start and, if it is of second order in time, its rate. */
export type Initials = (readonly Expr[])[];

/** The values of the derivatives of fields at one place and time. */
export type Jet = (leaf: FieldExpr) => { re: number; im: number };

const check: Checks = new Checks("invalid-problem");
const EQUALS = /(?<![<>=])==?/;

function withoutFields(key: string, expr: Expr, scope: Scope): Expr {
  if (expr.uses & USES.field)
    check.fail(key, `"${key}" must be an expression in ${scope.coordinates.space} alone, without a field.`);
  return fixCoordinate(expr, "time", 0);
}

/** Reads "u(x, 0) = …", "v(0) = …" or "u = …" as the name and its data. */
function readAssignment(text: string, scope: Scope): [name: string, value: Expr] {
  const source = { text, key: "initial" };
  const { coordinates, origin } = scope;
  const [left, right] = readRelation(source, vocabularyOf(scope));
  const named = left.kind === "name" || left.kind === "call" ? lookUpField(left.text, scope) : undefined;
  const times = left.parts.filter((part) => part.kind !== "name" || !Object.values(coordinates).includes(part.text));
  const isAtStart = (time: Expr): boolean => time.kind === "constant" && time.value.equals(origin.time);
  if (
    named?.kind !== "field" ||
    named.dx > 0 ||
    times.length > 1 ||
    !times.every((time) => isAtStart(bind(time, source, scope)))
  ) {
    const example = `${scope.fields[0]}(${coordinates.space}, ${origin.time}) = …`;
    check.fail(
      "initial",
      `${describe(text)} does not give an unknown at the start, ${coordinates.time} = ${origin.time}. Write "${example}".`,
    );
  }
  return [
    derivativeName(scope, named.field, 0, named.dt),
    withoutFields("initial", expanded(bind(right, source, scope)), scope),
  ];
}

function readValue(key: string, name: string, value: unknown, scope: Scope): Expr {
  const [left, width] = [scope.origin.space, scope.extent.space];
  if (isScalar(value)) return constant(value);
  if (typeof value === "function") {
    const source = functionSource(key, (x) => (value as DataFunction)(left + x), evenPoints(0, width, 16));
    return data(levelledFarAway(source, width), SPACE, width);
  }
  if (typeof value !== "string")
    check.mustBe(key, `an expression in ${scope.coordinates.space}, a finite number or a function`, value);
  if (!EQUALS.test(value)) return withoutFields(key, parseExpression({ text: value, key: "initial" }, scope), scope);
  const [given, expr] = readAssignment(value, scope);
  return given === name ? expr : check.fail(key, `"${key}" gives ${given}, where ${name} is wanted.`);
}

function readValues(
  given: unknown,
  names: readonly string[],
  needed: readonly string[],
  scope: Scope,
): Map<string, Expr> {
  const values = new Map<string, Expr>();
  if (given === undefined && scope.isSteady) return values;
  if (Array.isArray(given) && given.every((text) => typeof text === "string" && EQUALS.test(text))) {
    for (const text of given as string[]) values.set(...readAssignment(text, scope));
    check.record("initial", Object.fromEntries(values), names);
  } else if (isRecord(given) && !isScalar(given)) {
    check.record("initial", given, names);
    for (const [name, value] of Object.entries(given))
      values.set(name, readValue(`initial.${name}`, name, value, scope));
  } else if (needed.length === 1) values.set(needed[0], readValue("initial", needed[0], given, scope));
  else if (scope.isSteady && isScalar(given)) for (const name of scope.fields) values.set(name, constant(given));
  else check.mustBe("initial", `a record with an entry for each of ${needed.join(", ")}`, given);
  return values;
}

/**
 * Reads `initial`, or takes the data of a `state`. A field with no time derivative needs none; any that it is given serve
 * as a first guess. In a steady problem, what is left out is 0.
 */
export function readInitials(
  given: unknown,
  equations: readonly Equation[],
  scope: Scope,
  state?: StateData,
): Initials {
  const names = equations.map(({ timeOrder }, field) =>
    range(0, Math.max(1, timeOrder)).map((dt) => derivativeName(scope, field, 0, dt)),
  );
  const evolving = names.filter((_, field) => equations[field].timeOrder > 0).flat();
  const needed = evolving.length > 0 ? evolving : names.flat();
  const values = state ? undefined : readValues(given, names.flat(), needed, scope);
  return names.map((own, field) => {
    const exprs = own.flatMap((name, dt) => {
      const expr = state ? state(scope.fields[field], dt) : values?.get(name);
      if (expr || !needed.includes(name)) return expr ?? [];
      if (scope.isSteady && (!state || dt > 0)) return ZERO;
      if (!state) check.mustBe(`initial.${name}`, `the value of ${name} at the start`, undefined);
      check.fail(
        "initial",
        `The solution in "initial" does not hold ${name}. Name the unknowns as it does, or give formulas.`,
      );
    });
    if (equations[field].isUniform && exprs.some(({ uses }) => uses !== 0))
      check.fail("initial", `${own[0]} depends on time alone, so its initial value must be a number.`);
    return exprs;
  });
}

/** The initial state at a place. What the data do not give counts as 0. */
export function initialJet(initials: Initials, x: number): Jet {
  return ({ field, dx, dt, place }) => {
    const expr = initials[field][dt];
    return expr
      ? evaluator(nthSpaceDerivative(expr, dx)).at(typeof place === "number" ? place : x, 0)
      : { re: 0, im: 0 };
  };
}
