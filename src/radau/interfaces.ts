import { differentiateBy, expanded } from "../expression/differentiate.js";
import { branches, div, field, mul, ONE, plane, substitute, total, USES, ZERO, type Expr } from "../expression/tree.js";
import { highest } from "../problem/equation.js";
import type { Model } from "../problem/model.js";
import { findRoughness } from "../problem/scan.js";
import { curveOf } from "../problem/curves.js";
import { sortedDistinct } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";

/** Places closer than this part of the window make one interface. */
const APART = 1e-11;

/** The outermost parts of the equations that depend on the place alone. */
const profilesIn: (model: Model) => Expr[] = perObject(({ equations }) => {
  const ofSpace = equations
    .flatMap(({ relation }) => branches(relation))
    .flatMap((part) => (part.uses === USES.space ? [] : part.args))
    .filter(({ uses, args }) => uses === USES.space && args.length > 0);
  return [...new Set(ofSpace)];
});

/** Where the lattice is split, short of `end`: at each fixed jump or kink of a coefficient, and where a field is read. */
export function interfacesOf(model: Model, end: number): number[] {
  const breaks = profilesIn(model).flatMap((expr) => {
    const curve = curveOf(expr, "space", "equation", model);
    return findRoughness(curve, curve.from ? APART * model.window : 0, end).breaks;
  });
  const places = sortedDistinct([...breaks, ...model.sensors], APART * model.window);
  if (places.length <= LIMITS.interfaces) return places;
  const message = `The coefficients jump or kink at ${places.length} places; the limit is ${LIMITS.interfaces}. Use fewer layers, or smooth them.`;
  throw new HalflineError("limit", message, { key: "equation" });
}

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
