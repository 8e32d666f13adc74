import { branches, USES, type Expr } from "../expression/tree.js";
import { curveOf } from "../problem/curves.js";
import type { Model } from "../problem/model.js";
import { findRoughness } from "../problem/scan.js";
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
  const isApart = (x: number): boolean => model.interfaces.every(({ at }) => Math.abs(x - at) > APART * model.window);
  const places = sortedDistinct([...breaks.filter(isApart), ...model.sensors], APART * model.window);
  if (places.length <= LIMITS.interfaces) return places;
  const message = `The coefficients jump or kink at ${places.length} places; the limit is ${LIMITS.interfaces}. Use fewer layers, or smooth them.`;
  throw new HalflineError("limit", message, { key: "equation" });
}
