import { differentiate, expanded, nthSpaceDerivative, partial } from "../expression/differentiate.js";
import { parseExpression, parseRelation } from "../expression/parse.js";
import { located, type Scope } from "../expression/scope.js";
import {
  branches,
  constant,
  div,
  fieldsIn,
  isLevel,
  isNonlocal,
  neg,
  readAt,
  substitute,
  USES,
  ZERO,
  type Expr,
  type FieldExpr,
} from "../expression/tree.js";
import { perObject } from "../support/cache.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { isAt } from "./conditions.js";
import type { Problem } from "./problem.js";

const check: Checks = new Checks("invalid-problem");

/** Formulas for rates are used as long as they need no derivative in space above this. */
const HIGHEST_IN_RATE = 5;

const isRateOf = (leaf: Expr, own: number): leaf is FieldExpr =>
  leaf.kind === "field" && leaf.field === own && leaf.dt > 0 && typeof leaf.place !== "number";

/** Solves a relation for the rate of an unknown, if it is linear in that and holds no other derivative of it in time. */
function solvedForRate(relation: Expr, own: number): Expr | undefined {
  const rates = fieldsIn(relation).filter((leaf) => isRateOf(leaf, own));
  if (rates.length === 0 || rates.some(({ dx, dt }) => dx > 0 || dt > 1)) return undefined;
  const mass = partial(relation, rates[0]);
  const rest = substitute(relation, (part) => (isNonlocal(part) ? part : isRateOf(part, own) ? ZERO : undefined));
  const isSolved = [mass, rest].every((part) => !fieldsIn(part).some((leaf) => isRateOf(leaf, own)));
  return isSolved && (isLevel(rates[0]) ? isLevel(relation) : true) ? div(neg(rest), mass) : undefined;
}

/** Replaces the derivatives in time by what the `relations` make of them. Those that they do not give outright remain. */
export function withRates(expr: Expr, relations: readonly Expr[], pending: readonly number[] = []): Expr {
  return substitute(expr, (leaf) => {
    if (!(leaf.uses & USES.rate)) return leaf;
    if (leaf.kind !== "field") return undefined;
    const solved = pending.includes(leaf.field)
      ? []
      : relations.flatMap((each) => solvedForRate(each, leaf.field) ?? []);
    const formulas = solved.map((each) => withRates(each, relations, [...pending, leaf.field]));
    let rate = formulas.find(({ uses }) => !(uses & USES.rate));
    for (let dt = 1; rate && dt < leaf.dt; dt++) rate = withRates(differentiate(rate, "time"), relations, pending);
    rate &&= nthSpaceDerivative(rate, leaf.dx);
    if (!rate || fieldsIn(rate).some(({ dx }) => dx > HIGHEST_IN_RATE)) return leaf;
    return typeof leaf.place === "number" ? readAt(rate, constant(leaf.place)) : rate;
  });
}

/** The equations as they were typed; none if they name a function that was not saved. */
export function relationsOf({ equation = [], odes = [] }: Partial<Problem>, scope: Scope): Expr[] {
  try {
    return [equation, odes].flat().map((text) => expanded(parseRelation({ text, key: "equation" }, scope)));
  } catch (error) {
    if (error instanceof HalflineError) return [];
    throw error;
  }
}

/** Refuses an expression that reads a fixed place outside the window. */
export function checkPlaces(expr: Expr, scope: Scope, key: string, checks: Checks): void {
  if (scope.bounds) return;
  const window = scope.extent.space;
  const places = branches(expr).flatMap((part) =>
    part.kind === "field" && typeof part.place === "number"
      ? part.place
      : part.args.slice(1).flatMap((arg) => (isNonlocal(part) && arg.kind === "constant" ? arg.value.re : [])),
  );
  const outside = places.find((x) => (x < 0 || x > window) && !isAt(x, 0, scope) && !isAt(x, window, scope));
  if (outside !== undefined)
    checks.fail(key, `"${key}" reads ${located(scope, "space", outside)}, outside the window. Name a place inside it.`);
}

/** The outputs, each an expression in time alone. */
export const outputsOf: (scope: Scope) => Expr[] = perObject((scope) =>
  (scope.outputs ?? []).map((name) => {
    const expr = parseExpression({ text: name, key: "outputs" }, scope);
    const [{ space, time }, [first]] = [scope.coordinates, scope.fields];
    if (!isLevel(expr))
      check.fail(
        "outputs",
        `The output "${name}" depends on ${space}. Say where it reads each field, as in ${first}(${scope.origin.space}, ${time}), or take its integral or max.`,
      );
    checkPlaces(expr, scope, "outputs", check);
    return expr;
  }),
);
