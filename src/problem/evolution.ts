import { Complex } from "complex.js";
import { differentiateBy } from "../expression/differentiate.js";
import { format } from "../expression/format.js";
import { derivativeName, type Names } from "../expression/scope.js";
import {
  add,
  branches,
  constant,
  div,
  field,
  fieldsIn,
  isDelta,
  isFieldSwitch,
  isNonlocal,
  mul,
  neg,
  ONE,
  substitute,
  USES,
  ZERO,
  type Expr,
  type FieldExpr,
} from "../expression/tree.js";
import { timesPowerOfI } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import type { Equation } from "./equation.js";
import { splitLinear } from "./linear.js";

/** q_t = Σ linear[d]·∂^d q + rest */
export interface Evolution {
  /** N, the order of the leading derivative; 0 for a field without one. */
  order: number;
  /** c_0 to c_N. */
  linear: Complex[];
  /** F: sources, variable coefficients and nonlinear terms. */
  rest: Expr;
}

/** Solves a(…)·q_t + b(…) = 0 for q_t. */
function rateFrom(relation: Expr): Expr {
  const coefficient = differentiateBy(relation, USES.rate, () => ONE);
  const remainder = substitute(relation, (part) =>
    !(part.uses & USES.rate) ? part : part.kind === "field" ? ZERO : undefined,
  );
  return coefficient.kind === "constant"
    ? mul(div(constant(-1), coefficient), remainder)
    : div(neg(remainder), coefficient);
}

/** The additive term of `expr` that holds `leaf`. */
function termWith(expr: Expr, leaf: Expr): Expr {
  const isSum = expr.kind === "add" || expr.kind === "sub" || (expr.kind === "mul" && expr.args[0].kind === "constant");
  const holder = isSum ? expr.args.find((arg) => branches(arg).includes(leaf)) : undefined;
  return holder ? termWith(holder, leaf) : expr;
}

function whyNotExplicit(
  { typed, relation, isUniform, timeOrder }: Equation,
  index: number,
  names: Names,
): string | undefined {
  if (isUniform) return `${names.fields[index]} is an unknown of time alone`;
  if (branches(relation).some((part) => isNonlocal(part) || isDelta(part)))
    return "it reads other places, or has a point source";
  if (timeOrder === 0) return `${names.fields[index]} has no time derivative`;
  if (branches(typed).some((part) => part.kind === "diff" && branches(part).some(isFieldSwitch)))
    return "a switch stands inside diff";
  const isForeign = (leaf: FieldExpr): boolean => leaf.dt > 0 && (leaf.dt > 1 || leaf.dx > 0 || leaf.field !== index);
  const stray = fieldsIn(relation).find((leaf) => leaf.place !== undefined || isForeign(leaf));
  if (stray) return `the equation for ${names.fields[index]} holds ${format(stray, names)}`;
  const isInFunction = branches(relation).some(({ uses, kind }) => uses & USES.rate && kind === "call");
  return isInFunction ? `${derivativeName(names, index, 0, 1)} stands inside a function` : undefined;
}

function whyNotLowerOrder(index: number, evolutions: readonly Evolution[], names: Names): string | undefined {
  const { rest, order } = evolutions[index];
  const tooHigh = (leaf: FieldExpr): boolean => leaf.dx > 0 && leaf.dx >= Math.max(order, evolutions[leaf.field].order);
  const [leaf] = fieldsIn(rest)
    .filter(tooHigh)
    .sort((a, b) => b.dx - a.dx);
  if (!leaf) return undefined;
  const [name, term] = [format(leaf, names), format(termWith(rest, leaf), names)];
  return leaf.field === index
    ? `the term ${term} gives the leading derivative ${name} a variable or nonlinear coefficient`
    : `the term ${term} couples the fields at leading order, through ${name}`;
}

/** Re(c_d i^d): the term of order d makes the wave exp(ikx) grow at this rate times k^d. */
export function growthOfTerm(linear: readonly Complex[], d: number): number {
  const growth = timesPowerOfI(linear[d], d).re;
  return Math.abs(growth) <= 1e-14 * linear[d].abs() ? 0 : growth;
}

/** The highest order whose term damps or amplifies waves, or 0 if none does. */
export function dissipativeOrder({ linear }: Evolution): number {
  return Math.max(
    0,
    linear.findLastIndex((_, d) => growthOfTerm(linear, d) !== 0),
  );
}

export function formatLinearPart({ linear }: Evolution, index: number, names: Names): string {
  const terms = linear.reduceRight((total, c, d) => add(total, mul(constant(c), field(index, d))), ZERO);
  return `${derivativeName(names, index, 0, 1)} = ${format(terms, names)}`;
}

function checkWellPosed(evolution: Evolution, index: number, names: Names): void {
  const d = dissipativeOrder(evolution);
  if (d === 0 || (d % 2 === 0 && growthOfTerm(evolution.linear, d) < 0)) return;
  const cure =
    d % 2 === 0
      ? `Its real part must be ${d === 2 ? "positive" : "negative"} or zero; check the sign.`
      : "It must be real.";
  const message = `${formatLinearPart(evolution, index, names)} is ill-posed: the coefficient of ${derivativeName(names, index, d)} makes short waves grow without bound. ${cure}`;
  throw new HalflineError("ill-posed", message, { key: "equation" });
}

/** Each equation as a linear part with constant coefficients and an F of lower order; or why that cannot be. */
export function evolutionsOf(equations: readonly Equation[], names: Names): Evolution[] | string {
  const obstacle = equations.map((each, index) => whyNotExplicit(each, index, names)).find(Boolean);
  if (obstacle) return obstacle;
  const evolutions = equations.map(({ relation }, index): Evolution => {
    const { weights, rest } = splitLinear(rateFrom(relation), index);
    return { order: Math.max(0, weights.length - 1), linear: weights.length > 0 ? weights : [Complex.ZERO], rest };
  });
  const tooHigh = evolutions.map((_, index) => whyNotLowerOrder(index, evolutions, names)).find(Boolean);
  if (tooHigh) return tooHigh;
  evolutions.forEach((evolution, index) => checkWellPosed(evolution, index, names));
  return evolutions;
}
