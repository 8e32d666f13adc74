import { Complex } from "complex.js";
import { add, constant, div, mul, sub, walker, ZERO, type Expr } from "../expression/tree.js";

/** Σ weights[d]·(the d-th space derivative of one field) + rest. */
export interface LinearSplit {
  weights: Complex[];
  rest: Expr;
}

/** Adds weights, and takes a sum that cancels to rounding as zero. */
export function addWeights(a: readonly Complex[], b: readonly Complex[], factor: Complex): Complex[] {
  const total = Array.from({ length: Math.max(a.length, b.length) }, (_, d) => {
    const own = a[d] ?? Complex.ZERO;
    const result = own.add((b[d] ?? Complex.ZERO).mul(factor));
    return result.abs() <= 1e-14 * own.abs() ? Complex.ZERO : result;
  });
  return total.slice(0, total.findLastIndex((weight) => !weight.isZero()) + 1);
}

/** Separates the terms that are a constant times a derivative of one field. Only constants are multiplied out. */
export function splitLinear(root: Expr, field: number): LinearSplit {
  return walker<LinearSplit>((expr, recurse) => {
    const [a, b] = expr.args;
    if (expr.kind === "field" && expr.field === field) {
      return { weights: [...new Array<Complex>(expr.dx).fill(Complex.ZERO), Complex.ONE], rest: ZERO };
    }
    if (expr.kind === "add" || expr.kind === "sub") {
      const [left, right] = [recurse(a), recurse(b)];
      const sign = expr.kind === "add" ? Complex.ONE : Complex.ONE.neg();
      return {
        weights: addWeights(left.weights, right.weights, sign),
        rest: (expr.kind === "add" ? add : sub)(left.rest, right.rest),
      };
    }
    if (expr.kind === "mul" && a.kind === "constant") {
      return { weights: addWeights([], recurse(b).weights, a.value), rest: mul(a, recurse(b).rest) };
    }
    if (expr.kind === "div" && b.kind === "constant") {
      return {
        weights: recurse(a).weights.map((weight) => weight.div(b.value)),
        rest: div(recurse(a).rest, constant(b.value)),
      };
    }
    return { weights: [], rest: expr };
  })(root);
}
