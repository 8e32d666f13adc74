import { constant, mul, sub, USES, type Expr } from "../expression/tree.js";

/** Functions that are level, or nearly so, except where their argument is within a few units of 0. */
const TRANSITIONS: readonly string[] = ["tanh", "sech", "cosh", "erf", "erfc", "atan"];

const magnitudeOf = (expr: Expr): number | undefined => (expr.kind === "constant" ? expr.value.abs() : undefined);

/** z, if the expression is ±|z|ⁿ/`factor` in some spelling. */
function baseOf(expr: Expr, factor: number = 1): Expr | undefined {
  const [a, b] = expr.args;
  const scaled = (power: number): Expr => mul(constant(factor ** (-1 / power)), a);
  if (expr.kind === "call") return expr.name === "abs" ? scaled(1) : undefined;
  if (!b) return undefined;
  const [left, right] = [magnitudeOf(a), magnitudeOf(b)];
  if (expr.kind === "pow") return right && right % 2 === 0 ? scaled(right) : undefined;
  if (expr.kind === "mul") return a === b ? scaled(2) : left ? baseOf(b, factor / left) : undefined;
  return expr.kind === "div" && right ? baseOf(a, factor * right) : undefined;
}

/** z, if the expression is a constant plus exp(z), or w·(1 + |z|ⁿ). */
function besideLevel({ kind, args }: Expr): Expr | undefined {
  if (kind !== "add") return undefined;
  const [level, varying] =
    args[0].kind === "constant" ? [magnitudeOf(args[0]), args[1]] : [magnitudeOf(args[1]), args[0]];
  if (!level) return undefined;
  const isExponential = varying.kind === "call" && varying.name === "exp";
  return isExponential ? sub(varying.args[0], constant(Math.log(level))) : baseOf(varying, level);
}

function argumentOf(expr: Expr): Expr | undefined {
  const [a, b] = expr.args;
  if (expr.kind !== "call") return expr.kind === "div" ? besideLevel(b) : undefined;
  return expr.name === "exp" ? baseOf(a) : TRANSITIONS.includes(expr.name) ? a : undefined;
}

/** If an expression of the fields is a peak or a smooth step: the z that is within a few units of 0 there. */
export function transitionOf(expr: Expr): Expr | undefined {
  const z = expr.uses & USES.field ? argumentOf(expr) : undefined;
  return z && z.uses & USES.field ? z : undefined;
}
