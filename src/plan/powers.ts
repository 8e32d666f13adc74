import {
  add,
  branches,
  constant,
  div,
  fieldsIn,
  isPositive,
  mul,
  ONE,
  pow,
  USES,
  type Expr,
} from "../expression/tree.js";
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

/** factor·base^exponent, with an exponent between −1 and 0. */
export interface Pole {
  factor: Expr;
  base: Expr;
  exponent: number;
  isInFlux: boolean;
}

/**
 * In a flux a^p becomes (a² + ε²)^(p/2), so that a·|a|^p still rises. Elsewhere it is the derivative of the rounded
 * a^(p + 1)/(p + 1), so that what a capacity holds is kept.
 */
export function roundedPole({ factor, base, exponent, isInFlux }: Pole, epsilon: number): Expr {
  const raised = (by: number): Expr => add(mul(base, base), constant(by));
  const plain = mul(factor, pow(raised(epsilon ** 2), constant(exponent / 2)));
  return isInFlux ? plain : mul(plain, div(raised(epsilon ** 2 / (exponent + 1)), raised(epsilon ** 2)));
}

function poleOf(expr: Expr, isInFlux: boolean): Pole | undefined {
  const [factor, power, sign] = expr.kind === "div" ? [expr.args[0], expr.args[1], -1] : [ONE, expr, 1];
  const [[base], exponent] = [power.args, sign * exponentOf(power)];
  const isWeak = exponent < 0 && exponent > -1 && base.uses & USES.field && !isPositive(base);
  return isWeak ? { factor, base, exponent, isInFlux } : undefined;
}

/** The parts of an expression that slow its field down as they grow: a divisor, or the factor of a time derivative. */
function brakesOf({ kind, args }: Expr): Expr[] {
  if (kind === "div") return [args[1]];
  return kind === "mul" ? args.filter((_, j) => fieldsIn(args[1 - j]).some(({ dt }) => dt > 0)) : [];
}

const fluxesOf = (expr: Expr): readonly Expr[] => (expr.kind === "diff" && expr.along === "space" ? expr.args : []);

/**
 * The weak poles that do no harm. They stop a field, as that of Freundlich's retardation 1 + K·c^(n − 1) does at c = 0,
 * or level it, as that of a shear-thinning viscosity |v_x|^(n − 1) does.
 */
export const harmlessPolesIn: (model: Model) => Map<Expr, Pole> = perObject(({ equations, isComplex }) => {
  const all = equations.flatMap(({ typed }) => (isComplex ? [] : branches(typed)));
  const poles = new Map<Expr, Pole>();
  if (!all.some((part) => poleOf(part, false))) return poles;
  for (const partsOf of [brakesOf, fluxesOf]) {
    for (const part of all.flatMap(partsOf).flatMap(branches)) {
      const pole = poleOf(part, partsOf === fluxesOf);
      if (pole) poles.set(part, pole);
    }
  }
  return poles;
});
