import { perObject } from "../support/cache.js";
import type { FunctionName } from "./functions.js";
import {
  add,
  call,
  constant,
  data,
  div,
  field,
  isNonlocal,
  mul,
  neg,
  ONE,
  operate,
  pow,
  readAt,
  reduced,
  sub,
  USES,
  walker,
  withArgs,
  ZERO,
  type Coordinate,
  type Expr,
  type FieldExpr,
} from "./tree.js";

const isEven = (u: Expr): boolean => u.kind === "constant" && u.value.im === 0 && u.value.re % 2 === 0;
const square = (u: Expr): Expr => mul(u, u);
const gaussian = (u: Expr): Expr => mul(constant(2 / Math.sqrt(Math.PI)), call("exp", neg(square(u))));

/** u·|u|^(p − 1) for a real u: the power u^p, continued as an odd function. */
export function oddPower(given: Expr, p: number): Expr {
  const u = call("re", given);
  return mul(u, pow(call("abs", u), constant(p - 1)));
}

/** Its derivative is the one term p·|u|^(p − 1), where the rule for products gives two. */
function isOddPower({ kind, args: [u, even] }: Expr): boolean {
  if (kind !== "mul" || u.kind !== "call" || u.name !== "re" || even.kind !== "pow") return false;
  const [size, exponent] = even.args;
  return size.kind === "call" && size.name === "abs" && size.args[0] === u && exponent.kind === "constant";
}

/** The derivative of y = f(u), given u′ = du. */
const CHAIN_RULES: Record<FunctionName, (u: Expr, du: Expr, y: Expr) => Expr> = {
  sin: (u, du) => mul(call("cos", u), du),
  cos: (u, du) => neg(mul(call("sin", u), du)),
  tan: (_, du, y) => mul(add(ONE, square(y)), du),
  sinh: (u, du) => mul(call("cosh", u), du),
  cosh: (u, du) => mul(call("sinh", u), du),
  // 1 − tanh² reuses the value, but its tail is rounding noise, which a survey of the data would chase.
  tanh: (u, du, y) => mul(u.uses & USES.field ? sub(ONE, square(y)) : square(call("sech", u)), du),
  sech: (u, du, y) => neg(mul(mul(y, call("tanh", u)), du)),
  asin: (u, du) => div(du, call("sqrt", sub(ONE, square(u)))),
  acos: (u, du) => neg(div(du, call("sqrt", sub(ONE, square(u))))),
  atan: (u, du) => div(du, add(ONE, square(u))),
  asinh: (u, du) => div(du, call("sqrt", add(square(u), ONE))),
  acosh: (u, du) => div(du, mul(call("sqrt", sub(u, ONE)), call("sqrt", add(u, ONE)))),
  atanh: (u, du) => div(du, sub(ONE, square(u))),
  exp: (_, du, y) => mul(y, du),
  log: (u, du) => div(du, u),
  sqrt: (_, du, y) => div(du, mul(constant(2), y)),
  erf: (u, du) => mul(gaussian(u), du),
  erfc: (u, du) => neg(mul(gaussian(u), du)),
  abs: (u, du) => call("re", mul(call("conj", call("sign", u)), du)),
  conj: (_, du) => call("conj", du),
  re: (_, du) => call("re", du),
  im: (_, du) => call("im", du),
  sign: () => ZERO,
  step: () => ZERO,
  floor: () => ZERO,
  delta: () => ZERO,
};

/** The derivative of one operation, given those of its arguments. Jumps contribute nothing. */
export function chainRule(expr: Expr, [da, db]: readonly Expr[]): Expr {
  const [a, b] = expr.args;
  switch (expr.kind) {
    case "add":
      return add(da, db);
    case "sub":
      return sub(da, db);
    case "mul":
      return add(mul(da, b), mul(a, db));
    case "div":
      return div(sub(da, mul(expr, db)), b);
    case "pow":
      if (b.kind === "constant") return mul(mul(b, pow(a, sub(b, ONE))), da);
      return mul(expr, add(mul(db, call("log", a)), div(mul(b, da), a)));
    case "gate":
      return add(operate("gate", da, b), operate("gate", a, db));
    case "min":
      return add(db, mul(call("step", sub(b, a)), sub(da, db)));
    case "max":
      return add(db, mul(call("step", sub(a, b)), sub(da, db)));
    case "call":
      return CHAIN_RULES[expr.name](a, da, expr);
    case "data":
      return mul(data(expr.source, a, expr.span, expr.order + 1), da);
    default:
      return ZERO;
  }
}

/** Differentiates with `ofLeaf` as the derivative of the coordinates and fields that `uses` selects. */
export function differentiateBy(root: Expr, uses: number, ofLeaf: (leaf: Expr) => Expr): Expr {
  return walker<Expr>((expr, recurse) => {
    if (!(expr.uses & uses)) return ZERO;
    if (isOddPower(expr)) {
      const [u, even] = expr.args;
      return mul(mul(add(even.args[1], ONE), even), recurse(u));
    }
    const [base, exponent] = expr.args;
    // |u|^2n is smooth at u = 0, though |u| is not.
    if (expr.kind === "pow" && base.kind === "call" && base.name === "abs" && isEven(exponent)) {
      const product = call("re", mul(call("conj", base.args[0]), recurse(base.args[0])));
      return mul(mul(exponent, pow(base, sub(exponent, constant(2)))), product);
    }
    return expr.args.length === 0 || isNonlocal(expr) ? ofLeaf(expr) : chainRule(expr, expr.args.map(recurse));
  })(root);
}

/** The chain rule for a place that moves, and Leibniz's rule for an integral. */
function rateOfNonlocal(expr: Expr): Expr {
  const [inner, ...places] = expr.args;
  const [rate, speeds] = [differentiate(inner, "time"), places.map((place) => differentiate(place, "time"))];
  if (expr.kind === "at")
    return add(
      readAt(rate, places[0], expr.side),
      mul(speeds[0], readAt(differentiate(inner, "space"), places[0], expr.side)),
    );
  const [lost = ZERO, gained = ZERO] = places.map((place, j) => mul(speeds[j], readAt(inner, place, 1 - 2 * j)));
  return add(reduced("integral", [rate, ...places]), sub(gained, lost));
}

/** The total derivative along a coordinate. */
export function differentiate(root: Expr, along: Coordinate): Expr {
  const [dx, dt] = along === "space" ? [1, 0] : [0, 1];
  return differentiateBy(root, USES[along] | USES.field, (leaf) => {
    if (isNonlocal(leaf)) return along === "space" ? ZERO : rateOfNonlocal(leaf);
    if (leaf.kind !== "field") return ONE;
    return leaf.place !== undefined && dx > 0 ? ZERO : field(leaf.field, leaf.dx + dx, leaf.dt + dt, leaf.place);
  });
}

/** The derivative with respect to one derivative of one field, as that moves in the complex `direction`. */
export function partial(root: Expr, by: Pick<FieldExpr, "field" | "dx" | "dt">, direction: Expr = ONE): Expr {
  return differentiateBy(root, USES.field, (leaf) =>
    leaf.kind === "field" && leaf.field === by.field && leaf.dx === by.dx && leaf.dt === by.dt ? direction : ZERO,
  );
}

/** The expression with every typed derivative multiplied out. */
export const expanded: (expr: Expr) => Expr = perObject((expr) => {
  const args = expr.args.map(expanded);
  if (expr.kind === "diff") return differentiate(args[0], expr.along);
  return args.every((arg, j) => arg === expr.args[j]) ? expr : withArgs(expr, args);
});

const spaceDerivative: (expr: Expr) => Expr = perObject((expr) => differentiate(expr, "space"));

export function nthSpaceDerivative(expr: Expr, order: number): Expr {
  return order === 0 ? expr : spaceDerivative(nthSpaceDerivative(expr, order - 1));
}
