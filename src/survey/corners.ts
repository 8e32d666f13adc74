import type { Complex } from "complex.js";
import { differentiate } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { pointFunction, type PointFunction } from "../expression/pointwise.js";
import { located } from "../expression/scope.js";
import { field as leafOf, sub, USES, type Expr, type FieldExpr } from "../expression/tree.js";
import { placeOf, type Condition } from "../problem/conditions.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { ENDS } from "../problem/needs.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { coefficientAt, termsOf, type Point } from "../problem/symbol.js";
import { clamp, lastAtOrBelow } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { describe } from "../support/wording.js";
import type { Size } from "./sizes.js";

/** A relation holds if it is off by less than this part of its terms: the tolerance, kept within these bounds. */
const MET = { least: 1e-8, most: 1e-6 };

const valueOf: (relation: Expr) => PointFunction = perObject((relation) => pointFunction(relation, true));
const rateOf: (datum: Expr) => Expr = perObject((datum) => differentiate(datum, "time"));

/** The weights of a one-sided difference add up to about this power of its order. */
const ONE_SIDED = 10;

/** How far off a derivative of the initial data may be at an end, if they are a computed state. */
function noiseAt({ initials }: Model, { field, dx, dt }: FieldExpr, x: number): number {
  const given = initials[field][dt];
  if (given?.kind !== "data" || !given.source.grid) return 0;
  const { nodes, noise, scale } = given.source.grid;
  const cell = clamp(lastAtOrBelow(nodes, x), 0, nodes.length - 2);
  return noise * scale * (ONE_SIDED / (nodes[cell + 1] - nodes[cell])) ** dx;
}

function isMet(relation: Expr, point: Point, model: Model, sizes: readonly Size[], tolerance: number): boolean {
  const terms = termsOf(relation).map(({ leaf, at }) => {
    const { re, im } = point.jet(leaf);
    const typical = sizes[leaf.field].scale / model.window ** leaf.dx / model.time ** leaf.dt;
    return at(point).abs() * Math.max(Math.hypot(re, im), typical);
  });
  const allowed = Math.max(MET.least, Math.min(MET.most, tolerance)) * Math.max(...terms);
  const noise = termsOf(relation).reduce(
    (total, { leaf, at }) => total + at(point).abs() * noiseAt(model, leaf, point.x),
    0,
  );
  return valueOf(relation)(point.x, point.t, point.jet).abs() <= allowed + (noise || 0);
}

function cornerOf(model: Model, { end }: Condition): Point {
  const x = placeOf(end, model.scope);
  return { x, t: EDGE_GAP ** 2 * model.time, jet: initialJet(model.initials, x) };
}

export const conditionsOf: (model: Model) => readonly Condition[] = perObject((model) =>
  ENDS.flatMap((end) => model.boundaries[end].conditions),
);

/** The conditions that the initial data do not meet. */
export function suddenConditions(model: Model, sizes: readonly Size[], tolerance: number): Condition[] {
  return conditionsOf(model).filter(
    (each) =>
      !(each.relation.uses & USES.rate) && !isMet(each.relation, cornerOf(model, each), model, sizes, tolerance),
  );
}

/** The corner of a condition on a value, with the derivatives in time that the condition asks for. */
function drivenCornerOf(model: Model, condition: Condition, datum: Expr): Point {
  const corner = cornerOf(model, condition);
  const asked = (dt: number): Complex => evaluator(rateOf(dt > 1 ? rateOf(datum) : datum)).at(corner.x, corner.t);
  return { ...corner, jet: (leaf) => (leaf.dt > 0 ? asked(leaf.dt) : corner.jet(leaf)) };
}

/** Whether a boundary value starts at another rate than the equation gives it, as sin(t) does from rest. */
export function hasKinkAtStart(model: Model, sizes: readonly Size[], tolerance: number): boolean {
  return conditionsOf(model).some((condition) => {
    const { datum, order, field } = condition;
    if (!datum || order > 0) return false;
    const { relation, timeOrder } = model.equations[field];
    const startsAtRate =
      timeOrder < 2 ||
      isMet(sub(leafOf(field, 0, 1), rateOf(datum)), cornerOf(model, condition), model, sizes, tolerance);
    return !startsAtRate || !isMet(relation, drivenCornerOf(model, condition, datum), model, sizes, tolerance);
  });
}

/** By how much a condition's datum and its rate jump at a time; NaN where that is not known. */
export function jumpsOfDatum(model: Model, condition: Condition, t: number): [value: number, rate: number] {
  const { datum, order, field, relation } = condition;
  const corner = cornerOf(model, condition);
  const gap = EDGE_GAP * model.time;
  const across = (expr: Expr): number =>
    evaluator(expr)
      .at(corner.x, t + gap)
      .sub(evaluator(expr).at(corner.x, t - gap))
      .abs();
  if (t > 0) return datum ? [across(datum), across(rateOf(datum))] : [NaN, NaN];
  const miss = (of: Expr, point: Point, dx: number, dt: number): number =>
    valueOf(of)(point.x, point.t, point.jet).abs() / coefficientAt(of, field, dx, dt, point).abs();
  const ofValue = miss(relation, corner, order, 0);
  if (!datum || order > 0) return [ofValue, NaN];
  const [driven, { relation: equation, timeOrder }] = [drivenCornerOf(model, condition, datum), model.equations[field]];
  const [asked, given] = [driven, corner].map(({ jet }) => jet(leafOf(field, 0, 1) as FieldExpr));
  return [ofValue, timeOrder > 1 ? Math.hypot(asked.re - given.re, asked.im - given.im) : miss(equation, driven, 0, 1)];
}

/** For a result whose error has not been shown to meet a tolerance: a sudden start is the likely cause of a large one. */
export function cornerWarning({ scope }: Model, { source, end }: Condition): string {
  const where = `${located(scope, "space", placeOf(end, scope))}, ${located(scope, "time", 0)}`;
  return `Incompatible corner: at ${where} the initial data do not meet ${describe(source.text)}. It is solved as a sudden start, which needs a finer mesh at early times.`;
}
