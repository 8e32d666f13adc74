import { Complex } from "complex.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { sum } from "../support/complex.js";
import { chainRule, differentiate } from "./differentiate.js";
import { evaluator } from "./evaluate.js";
import { constant, USES, withArgs, type Expr } from "./tree.js";

/** Each operation is differentiated once, so that rules such as exp′ = exp refer back to the same branch. */
const rateOf: (expr: Expr) => Expr = perObject((expr) =>
  expr.args.length === 0 ? differentiate(expr, "time") : chainRule(expr, expr.args.map(rateOf)),
);

/** The first `count` Taylor coefficients of an expression in time alone, about t, by Taylor arithmetic. */
export function taylorCoefficients(root: Expr, t: number, count: number): Complex[] {
  const known = new Map<Expr, Complex[]>();

  function term(expr: Expr, k: number): Complex {
    const terms = known.get(expr) ?? [];
    known.set(expr, terms);
    while (terms.length <= k) terms.push(nextTerm(expr, terms.length));
    return terms[k];
  }

  function valueOf(expr: Expr): Complex {
    const folded = withArgs(
      expr,
      expr.args.map((arg) => constant(term(arg, 0))),
    );
    return folded.kind === "constant" ? folded.value : evaluator(expr).at(0, t);
  }

  function nextTerm(expr: Expr, k: number): Complex {
    if (k === 0) return valueOf(expr);
    if (!(expr.uses & USES.time)) return Complex.ZERO;
    const [a, b] = expr.args;
    if (expr.kind === "add") return term(a, k).add(term(b, k));
    if (expr.kind === "sub") return term(a, k).sub(term(b, k));
    if (expr.kind === "mul") return sum(range(0, k + 1).map((j) => term(a, j).mul(term(b, k - j))));
    if (expr.kind === "div")
      return term(a, k)
        .sub(sum(range(0, k).map((j) => term(expr, j).mul(term(b, k - j)))))
        .div(term(b, 0));
    return term(rateOf(expr), k - 1).div(k);
  }

  return range(0, count).map((k) => term(root, k));
}
