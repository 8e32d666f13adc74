import { differentiate } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { pointFunction, type PointFunction } from "../expression/pointwise.js";
import { located } from "../expression/scope.js";
import { USES, type Expr } from "../expression/tree.js";
import { placeOf, type Condition } from "../problem/conditions.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { ENDS } from "../problem/needs.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { termsOf, type Point } from "../problem/symbol.js";
import { perObject } from "../support/cache.js";
import { describe } from "../support/wording.js";
import type { Size } from "./sizes.js";

/** A relation holds if it is off by less than this part of its terms: the tolerance, kept within these bounds. */
const MET = { least: 1e-8, most: 1e-6 };

const valueOf: (relation: Expr) => PointFunction = perObject((relation) => pointFunction(relation, true));
const rateOf: (datum: Expr) => Expr = perObject((datum) => differentiate(datum, "time"));

function isMet(relation: Expr, point: Point, model: Model, sizes: readonly Size[], tolerance: number): boolean {
  const terms = termsOf(relation).map(({ leaf, at }) => {
    const { re, im } = point.jet(leaf);
    const typical = sizes[leaf.field].scale / model.window ** leaf.dx / model.time ** leaf.dt;
    return at(point).abs() * Math.max(Math.hypot(re, im), typical);
  });
  const allowed = Math.max(MET.least, Math.min(MET.most, tolerance)) * Math.max(...terms);
  return valueOf(relation)(point.x, point.t, point.jet).abs() <= allowed;
}

function cornerOf(model: Model, { end }: Condition): Point {
  const x = placeOf(end, model.scope);
  return { x, t: EDGE_GAP ** 2 * model.time, jet: initialJet(model.initials, x) };
}

const conditionsOf = (model: Model): Condition[] => ENDS.flatMap((end) => model.boundaries[end].conditions);

/** The conditions that the initial data do not meet. */
export function suddenConditions(model: Model, sizes: readonly Size[], tolerance: number): Condition[] {
  return conditionsOf(model).filter(
    (each) =>
      !(each.relation.uses & USES.rate) && !isMet(each.relation, cornerOf(model, each), model, sizes, tolerance),
  );
}

/** Whether a boundary value starts at another rate than the equation gives it, as sin(t) does from rest. */
export function hasKinkAtStart(model: Model, sizes: readonly Size[], tolerance: number): boolean {
  return conditionsOf(model).some((condition) => {
    const { datum, order, field } = condition;
    if (!datum || order > 0) return false;
    const corner = cornerOf(model, condition);
    const rate = evaluator(rateOf(datum)).at(corner.x, corner.t);
    const point: Point = { ...corner, jet: (leaf) => (leaf.dt > 0 ? rate : corner.jet(leaf)) };
    return !isMet(model.equations[field].relation, point, model, sizes, tolerance);
  });
}

/** For a result whose error has not been shown to meet a tolerance: a sudden start is the likely cause of a large one. */
export function cornerWarning({ scope }: Model, { source, end }: Condition): string {
  const where = `${located(scope, "space", placeOf(end, scope))}, ${located(scope, "time", 0)}`;
  return `Incompatible corner: at ${where} the initial data do not meet ${describe(source.text)}. It is solved as a sudden start, which needs a finer mesh at early times.`;
}
