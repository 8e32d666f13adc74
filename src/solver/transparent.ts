import { partial } from "../expression/differentiate.js";
import { pointFunction } from "../expression/pointwise.js";
import { add, constant, div, field, fieldsIn, isNumber, mul, neg, sub, substitute, ZERO } from "../expression/tree.js";
import { boundaryOf } from "../problem/conditions.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { termsOf } from "../problem/symbol.js";
import { hasUnseenData } from "../survey/farField.js";
import { sizesOf } from "../survey/sizes.js";

/** It pays once waves cross the window this often. */
const CROSSINGS = 2;

/**
 * Beyond the window of u_tt = c²·u_xx, with level data, nothing travels inward. So the half-line can end there, with the
 * exact condition u_t + c·u_x = its first value. Otherwise the mesh would have to follow every wave for half the run.
 */
export function withTransparentEnd(model: Model, tolerance: number): Model {
  const { equations, initials, scope, window, time, hasRightEnd, isComplex, chart } = model;
  if (equations.length > 1 || hasRightEnd || isComplex || chart || scope.domain || scope.isSteady) return model;
  const [{ relation, source }] = equations;
  const [inTime, inSpace] = [
    { dx: 0, dt: 2 },
    { dx: 2, dt: 0 },
  ].map((orders) => partial(relation, { field: 0, ...orders }));
  const rest = substitute(relation, (leaf) => (leaf.kind === "field" ? ZERO : undefined));
  const isPure =
    termsOf(relation).length === 2 && isNumber(rest, 0) && fieldsIn(relation).every(({ place }) => place === undefined);
  const squared = div(neg(inSpace), inTime);
  const speed = isPure && !isNumber(inTime, 0) && squared.kind === "constant" ? Math.sqrt(squared.value.re) : 0;
  if (!(speed * time > CROSSINGS * window)) return model;
  const scales = sizesOf(model).map(({ scale }) => scale);
  if (hasUnseenData(model, window, window, scales, tolerance / 100 / Math.max(1, time))) return model;
  const outward = add(field(0, 0, 1), mul(constant(speed), field(0, 1)));
  const first = constant(pointFunction(outward, false)(window, 0, initialJet(initials, window)));
  const right = boundaryOf(
    "right",
    [{ relation: sub(outward, first), source, end: "right" }],
    equations,
    initials,
    scope,
  );
  return { ...model, hasRightEnd: true, isTransparent: true, boundaries: { ...model.boundaries, right } };
}
