import { evaluator } from "../expression/evaluate.js";
import { isReal } from "../expression/lower.js";
import { parseExpression } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import { branches, constant, data, fixCoordinate, SPACE, substitute, USES, type Expr } from "../expression/tree.js";
import { evenPoints } from "../support/arrays.js";
import { Cache } from "../support/cache.js";
import { Checks, isRecord } from "../support/checks.js";
import { isScalar } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { brief } from "../support/wording.js";
import { readConditions, type Condition, type End } from "./conditions.js";
import { functionSource, guardedTable, levelledFarAway } from "./data.js";
import { readEquations, type Evolution } from "./equation.js";
import { scopeOf } from "./names.js";
import { PROBLEM_KEYS, type DataFunction, type Problem } from "./problem.js";

export interface Field extends Evolution {
  name: string;
  initial: Expr;
  conditions: Record<End, Condition[]>;
}

/** A problem that has been checked, parsed and split. */
export interface Model {
  scope: Scope;
  fields: Field[];
  window: number;
  time: number;
  /** True on a finite interval. */
  hasRightEnd: boolean;
  isComplex: boolean;
}

export const ENDS: readonly End[] = ["boundary", "right"];

const check: Checks = new Checks("invalid-problem");

function sourcesOf(key: string, value: unknown, example: string): Source[] {
  const texts: unknown[] = Array.isArray(value) ? Array.from(value) : [value];
  return texts.map((text) =>
    typeof text === "string" ? { text, key } : check.mustBe(key, `text such as "${example}", or a list of texts`, text),
  );
}

function readInitial(key: string, value: unknown, scope: Scope): Expr {
  const window = scope.extent.space;
  if (isScalar(value)) return constant(value);
  if (typeof value === "function")
    return data(
      levelledFarAway(functionSource(key, value as DataFunction, evenPoints(0, window, 16)), window),
      SPACE,
      window,
    );
  if (typeof value !== "string")
    check.mustBe(key, `an expression in ${scope.coordinates.space}, a finite number or a function`, value);
  const expr = parseExpression({ text: value, key: "initial" }, scope);
  if (expr.uses & USES.field)
    check.fail(key, `"${key}" must be an expression in ${scope.coordinates.space} alone, without a field.`);
  return fixCoordinate(expr, "time", 0);
}

function readInitials(given: unknown, scope: Scope): Expr[] {
  if (scope.fields.length === 1 && (!isRecord(given) || isScalar(given))) return [readInitial("initial", given, scope)];
  if (!isRecord(given)) check.mustBe("initial", `a record with an entry for each of ${scope.fields.join(", ")}`, given);
  check.record("initial", given, scope.fields);
  return scope.fields.map((name) => readInitial(`initial.${name}`, given[name], scope));
}

/** Refuses a table that does not cover the window and the times of the problem. */
function checkTables(root: Expr, { extent }: Scope): void {
  for (const expr of branches(root)) {
    if (expr.kind !== "data" || !expr.source.knots || expr.uses & USES.field) continue;
    const { knots, name } = expr.source;
    const [first, last] = [knots[0], knots[knots.length - 1]];
    const places = expr.uses & USES.space ? evenPoints(0, extent.space, 16) : [0];
    const times = expr.uses & USES.time ? evenPoints(0, extent.time, 64) : [0];
    const needed = places.flatMap((x) => times.map((t) => evaluator(expr.args[0]).at(x, t).re));
    const [low, high, slack] = [Math.min(...needed), Math.max(...needed), 1e-12 * (last - first)];
    if (low < first - slack || high > last + slack) {
      const message = `Table "${name}" covers ${brief(first)} to ${brief(last)}, but the problem needs it from ${brief(low)} to ${brief(high)}. Add rows, or shorten the time or window.`;
      throw new HalflineError("bad-data", message, { key: "functions" });
    }
  }
}

function withGuardedTables(root: Expr): Expr {
  return substitute(root, (expr) => {
    if (expr.kind !== "data" || !expr.source.knots || !(expr.uses & USES.field)) return undefined;
    return data(guardedTable(expr.source, expr.source.knots), withGuardedTables(expr.args[0]), expr.span, expr.order);
  });
}

function conditionsOf(field: Field): Condition[] {
  return [...field.conditions.boundary, ...field.conditions.right];
}

/** The equations of a problem alone, whatever its conditions. */
export function equationsOf(problem: Problem): { scope: Scope; evolutions: Evolution[] } {
  check.record("the problem", problem, PROBLEM_KEYS);
  const equations = sourcesOf("equation", problem.equation, "q_t = q_xx");
  if (equations.length === 0) check.mustBe("equation", "at least one equation", problem.equation);
  const scope = scopeOf(problem, equations);
  return { scope, evolutions: readEquations(equations, scope) };
}

function compile(problem: Problem): Model {
  const { scope, evolutions } = equationsOf(problem);
  const initials = readInitials(problem.initial, scope);
  const hasRightEnd = problem.right !== undefined;
  const [left, right] = ENDS.map((end) =>
    end === "right" && !hasRightEnd
      ? undefined
      : readConditions(sourcesOf(end, problem[end] ?? [], `${scope.fields[0]} = 0`), end, evolutions, scope),
  );
  const fields = evolutions.map((evolution, j): Field => ({
    ...evolution,
    rest: withGuardedTables(evolution.rest),
    name: scope.fields[j],
    initial: initials[j],
    conditions: { boundary: left?.[j] ?? [], right: right?.[j] ?? [] },
  }));
  const expressions = fields.flatMap((field) => [
    field.rest,
    field.initial,
    ...conditionsOf(field).map(({ data }) => data),
  ]);
  const coefficients = fields.flatMap((field) => [
    ...field.linear,
    ...conditionsOf(field).flatMap(({ weights }) => weights),
  ]);
  for (const expr of expressions) checkTables(expr, scope);
  const isComplex = coefficients.some((c) => c.im !== 0) || !expressions.every(isReal);
  return { scope, fields, window: problem.window, time: problem.time, hasRightEnd, isComplex };
}

/** Compiled programs hang on a model's expressions, so a problem that is all text is compiled once. */
const compiled = new Cache<string, Model>(32);

function cacheKey(problem: Problem): string | undefined {
  const isPlain = (value: unknown): boolean => typeof value === "string" || Number.isFinite(value);
  const isFlat = (value: unknown): boolean =>
    isPlain(value) || (typeof value === "object" && value !== null && Object.values(value).every(isPlain));
  return Object.values(problem).every(isFlat) ? JSON.stringify(problem) : undefined;
}

export function modelOf(problem: Problem): Model {
  check.record("the problem", problem, PROBLEM_KEYS);
  const key = cacheKey(problem);
  return key === undefined ? compile(problem) : compiled.get(key, () => compile(problem));
}
