import { Complex } from "complex.js";
import { differentiateBy } from "../expression/differentiate.js";
import { format } from "../expression/format.js";
import { parseRelation } from "../expression/parse.js";
import { derivativeName, type Names, type Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import {
  add,
  branches,
  constant,
  div,
  field,
  fieldsIn,
  isNumber,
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
import { LIMITS } from "../support/limits.js";
import { splitLinear } from "./linear.js";

export const HIGHEST_ORDER = 4;

/** q_t = Σ linear[d]·∂^d q + rest */
export interface Evolution {
  /** N, the order of the leading derivative; 0 for a field without one. */
  order: number;
  /** c_0 to c_N. */
  linear: Complex[];
  /** F: sources, variable coefficients and nonlinear terms. */
  rest: Expr;
}

function outsideClass(message: string): never {
  throw new HalflineError("unsupported-equation", message, { key: "equation" });
}

/** Solves a(…)·q_t + b(…) = 0 for q_t. */
function rateFrom(relation: Expr, index: number, names: Names): Expr {
  const rate = derivativeName(names, index, 0, 1);
  for (const term of fieldsIn(relation)) {
    const name = format(term, names);
    if (term.dt > 1)
      outsideClass(
        `${name} is a second or higher time derivative, which is not supported. The equation must be first order in time.`,
      );
    if (term.dt === 1 && term.dx > 0)
      outsideClass(`${name} is a mixed derivative, which is not supported. The only time derivative must be ${rate}.`);
    if (term.dt === 1 && term.field !== index)
      outsideClass(`${name} appears in the equation for ${rate}. Replace it by its own right-hand side.`);
    if (term.dx > HIGHEST_ORDER) outsideClass(`${name} is of order ${term.dx}; the limit is ${HIGHEST_ORDER}.`);
  }
  const coefficient = differentiateBy(relation, USES.rate, () => ONE);
  const inFunction = branches(relation).some((part) => part.uses & USES.rate && part.kind === "call");
  if (inFunction || coefficient.uses & USES.rate)
    outsideClass(`The equation is not linear in ${rate}. Rearrange it as ${rate} = ….`);
  if (isNumber(coefficient, 0)) outsideClass(`The coefficient of ${rate} is zero. Check the parameters.`);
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

function checkLowerOrder(index: number, evolutions: readonly Evolution[], names: Names): void {
  const { rest, order } = evolutions[index];
  const tooHigh = (leaf: FieldExpr): boolean => leaf.dx > 0 && leaf.dx >= Math.max(order, evolutions[leaf.field].order);
  const [leaf] = fieldsIn(rest)
    .filter(tooHigh)
    .sort((a, b) => b.dx - a.dx);
  if (!leaf) return;
  const [name, term] = [format(leaf, names), format(termWith(rest, leaf), names)];
  if (leaf.field !== index) {
    outsideClass(
      `The term ${term} in the equation for ${names.fields[index]} couples the fields through ${name}, at leading order (cross-diffusion), which is not supported. ` +
        "Fields may couple only below the leading derivative; a change of variables may separate them.",
    );
  }
  outsideClass(
    `The term ${term} gives the leading derivative ${name} a variable or nonlinear coefficient, which is not supported. ` +
      "The leading derivative needs a constant coefficient; a small constant term of higher order, such as a viscosity, provides one.",
  );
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

/** Parses the equations, splits each into its linear part and F, and refuses what is outside the class. */
export function readEquations(sources: readonly Source[], scope: Scope): Evolution[] {
  const evolutions = sources.map((source, index): Evolution => {
    const rate = rateFrom(parseRelation(source, scope), index, scope);
    if (branches(rate).length > LIMITS.expressionSize) {
      throw new HalflineError(
        "limit",
        `The equation passes the limit of ${LIMITS.expressionSize} operations. Simplify it.`,
        { key: "equation" },
      );
    }
    const { weights, rest } = splitLinear(rate, index);
    return { order: Math.max(0, weights.length - 1), linear: weights.length > 0 ? weights : [Complex.ZERO], rest };
  });
  evolutions.forEach((evolution, index) => {
    checkLowerOrder(index, evolutions, scope);
    checkWellPosed(evolution, index, scope);
  });
  return evolutions;
}
