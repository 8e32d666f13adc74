import { differentiateBy, expanded } from "../expression/differentiate.js";
import { div, field, mul, ONE, plane, substitute, total, USES, ZERO, type Expr } from "../expression/tree.js";
import { highest } from "./equation.js";

/** What stands inside the outer diff(…, x) of an expression whose order in a field is `order`; failing that, the bare derivative. */
function fluxOf(typed: Expr, own: number, order: number): Expr {
  const outer: Expr[] = [];
  const marked = substitute(typed, (expr) =>
    expr.kind === "diff" && expr.along === "space" ? plane(String(outer.push(expr.args[0]) - 1)) : undefined,
  );
  const leading = outer.findIndex((inner) => highest(expanded(inner), own, "dx") === order - 1);
  if (leading < 0) return field(own, order - 1);
  const factorOf = (j: number): Expr =>
    differentiateBy(expanded(marked), USES.field, (leaf) =>
      leaf.kind === "plane" && leaf.name === String(j) ? ONE : ZERO,
    );
  return total(outer.map((inner, j) => (j === leading ? inner : mul(div(factorOf(j), factorOf(leading)), inner))));
}

/** What is continuous across an interface, one for each order of a field: its value first, and its flux last. */
export function continuousAcross(typed: Expr, own: number, order: number): Expr[] {
  if (order === 0) return [];
  const flux = fluxOf(typed, own, order);
  return [...continuousAcross(flux, own, order - 1), expanded(flux)];
}
