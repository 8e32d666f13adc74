import { add, branches, constant, fieldsIn, isPositive, mul, ONE, pow, USES, type Expr } from "../expression/tree.js";
import type { Model } from "../problem/model.js";
import { perObject } from "../support/cache.js";

/** Of a root or a constant power; otherwise 0. */
export function exponentOf(expr: Expr): number {
  if (expr.kind === "call" && expr.name === "sqrt") return 0.5;
  return expr.kind === "pow" && expr.args[1].kind === "constant" ? expr.args[1].value.re : 0;
}

/** a^p as a·(a² + ε²)^((p − 1)/2), which is odd and has a slope at 0 that is neither 0 nor infinite. */
export function roundedPower(a: Expr, exponent: number, epsilon: number): Expr {
  return mul(a, pow(add(mul(a, a), constant(epsilon ** 2)), constant((exponent - 1) / 2)));
}

/** a^p for −1 < p < 0, as the derivative of the rounded a^(p + 1)/(p + 1). So what a capacity holds is kept. */
export function roundedPole(a: Expr, exponent: number, epsilon: number): Expr {
  const square = mul(a, a);
  const factor = add(square, constant(epsilon ** 2 / (exponent + 1)));
  return mul(factor, pow(add(square, constant(epsilon ** 2)), constant(exponent / 2 - 1)));
}

/** factor·base^exponent */
export interface Pole {
  factor: Expr;
  base: Expr;
  exponent: number;
}

function poleOf(expr: Expr): Pole | undefined {
  const [factor, power, sign] = expr.kind === "div" ? [expr.args[0], expr.args[1], -1] : [ONE, expr, 1];
  const [[base], exponent] = [power.args, sign * exponentOf(power)];
  return exponent < 0 && exponent > -1 && base.uses & USES.field && !isPositive(base)
    ? { factor, base, exponent }
    : undefined;
}

/** The parts of an expression that slow its field down as they grow: a divisor, or the factor of a time derivative. */
function brakesOf({ kind, args }: Expr): Expr[] {
  if (kind === "div") return [args[1]];
  return kind === "mul" ? args.filter((_, j) => fieldsIn(args[1 - j]).some(({ dt }) => dt > 0)) : [];
}

/** The weak poles that only stop a field, as that of Freundlich's retardation 1 + K·c^(n − 1) does at c = 0. */
export const harmlessPolesIn: (model: Model) => Map<Expr, Pole> = perObject(({ equations, isComplex }) => {
  const all = equations.flatMap(({ typed }) => (isComplex ? [] : branches(typed)));
  const parts = all.some(poleOf) ? all.flatMap(brakesOf) : [];
  return new Map(
    parts.flatMap(branches).flatMap((part) => {
      const pole = poleOf(part);
      return pole ? [[part, pole] as const] : [];
    }),
  );
});
