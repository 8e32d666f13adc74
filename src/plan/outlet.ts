import { pointFunction } from "../expression/pointwise.js";
import {
  add,
  branches,
  call,
  constant,
  div,
  field,
  isNumber,
  mul,
  neg,
  ONE,
  softplus,
  SPACE,
  sub,
  total,
  USES,
  withoutFields,
  ZERO,
  type Expr,
  type FieldExpr,
} from "../expression/tree.js";
import { boundaryOf } from "../problem/conditions.js";
import { foldedOf } from "../problem/fold.js";
import { initialJet } from "../problem/initial.js";
import type { Model, Outlet } from "../problem/model.js";
import { termsOf, type Term } from "../problem/symbol.js";
import { evenPoints } from "../support/arrays.js";
import { hasUnseenData } from "../survey/farField.js";
import { levelJet, sizesOf } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { transportsAt } from "../survey/transport.js";
import { KINK_TOLERANCES } from "./plan.js";

// Waves that travel both ways could come back from half as far as they have gone, so following them costs the square of the
// time. But nothing comes back where linear equations and their data are level. There they are let out: by a condition if
// one is exact, and otherwise into a perfectly matched layer.

const matching = {
  /** It pays once waves travel this many times as far as its start. */
  crossings: 2,
  /** The start is sought at the window, and then at this many times the distance, up to so many windows. */
  search: 1.5,
  farthest: 20,
  /** Data that change by less than this part of the tolerance in the whole run are level, from this part of the way to the start. */
  level: 0.01,
  before: 0.999,
  /** A layer's strength grows by this much with the distance, so that waves of every length die in a few of their own. */
  slope: 0.25,
  /** It sets in over this part of the distance to its start, and over no more than the waves' length divided by 2π. */
  onset: 0.05,
};

const BOTH = USES.space | USES.time;

/** Linear, with coefficients that do not change, and with sources that stay where they are. */
function isInvariant(relation: Expr): boolean {
  return (
    termsOf(relation).every(({ leaf, slope }) => leaf.place === undefined && (slope.uses & ~USES.space) === 0) &&
    branches(relation).every(
      ({ kind, uses }) =>
        (!(uses & USES.field) && uses !== BOTH) || ["field", "add", "sub", "mul", "div"].includes(kind),
    )
  );
}

/** The derivatives whose coefficients have not died out at x. */
function leavesAt({ equations, window }: Model, x: number, negligible: number): FieldExpr[] {
  const sizeAt = ({ at }: Term, place: number): number => at({ x: place, t: 0, jet: levelJet(() => 0) }).abs();
  const inWindow = evenPoints(window / 16, window, 15);
  const isLeft = (term: Term): boolean =>
    !(sizeAt(term, x) <= negligible * Math.max(...inWindow.map((place) => sizeAt(term, place))));
  return equations.flatMap(({ relation }) => termsOf(relation).filter(isLeft)).map(({ leaf }) => leaf);
}

/** The order of the waves, if a layer can match these derivatives. */
function orderOf({ equations }: Model, leaves: readonly FieldExpr[]): Outlet["order"] | undefined {
  if (leaves.every(({ dx, dt }) => dx + dt === 1)) return 1;
  const isMatched = ({ dx, dt, field: own }: FieldExpr): boolean =>
    dx === 0 || (dx === 2 && dt === 0 && equations[own].timeOrder === 2);
  return leaves.every(isMatched) ? 2 : undefined;
}

/** Whether all that is left of a half-line's equations is u_tt = c²·u_xx. */
function isPlainWave({ equations, isComplex, scope }: Model, leaves: readonly FieldExpr[]): boolean {
  const source = withoutFields(equations[0].relation);
  const isPlain = leaves.length === 2 && leaves.every(({ dx, dt }) => dx + dt === 2) && isNumber(source, 0);
  return isPlain && equations.length === 1 && !isComplex && !scope.domain;
}

/** Ends the half-line at the window, where u_t + c·u_x keeps its first value. */
function withOutgoingEnd(model: Model, outlet: Outlet): Model {
  const { equations, initials, scope, window } = model;
  const outward = add(field(0, 0, 1), mul(constant(outlet.speed), field(0, 1)));
  const first = constant(pointFunction(outward, false)(window, 0, initialJet(initials, window)));
  const condition = { relation: sub(outward, first), source: equations[0].source, end: "right" as const };
  const right = boundaryOf("right", [condition], equations, initials, scope);
  return { ...model, outlet, hasRightEnd: true, boundaries: { ...model.boundaries, right } };
}

/** Gives a model an outlet, if one is exact for it and the run is long. */
export function withOutlet(whole: Model, tolerance: number): Model {
  const isTwoWay = whole.equations.some(
    ({ order, timeOrder, block }) => order === timeOrder && order * block.length > 1,
  );
  if (!isTwoWay || whole.hasRightEnd || whole.chart || whole.scope.isSteady) return whole;
  if (!whole.equations.every(({ relation }) => isInvariant(relation))) return whole;
  const model = whole.scope.domain ? foldedOf(whole) : whole;
  const [sizes, negligible] = [sizesOf(model), (matching.level * tolerance) / Math.max(1, model.time)];
  const scales = sizes.map(({ scale }) => scale);
  for (let start = model.window; start < matching.farthest * model.window; start *= matching.search) {
    const waves = transportsAt(model, sizes, start).filter(({ order }) => order > 0);
    const speed = Math.max(0, ...waves.map(({ linear }) => linear[1].abs()));
    if (waves.some(({ order }) => order > 1) || !(speed * model.time > matching.crossings * start)) break;
    const leaves = leavesAt(model, start, negligible);
    const order = orderOf(model, leaves);
    // Nothing may jump at the start itself.
    const before = matching.before * start;
    if (!order || hasUnseenData(model, before, before, scales, negligible)) continue;
    const outlet = { start, speed, order };
    return start === model.window && isPlainWave(whole, leaves) ? withOutgoingEnd(whole, outlet) : { ...whole, outlet };
  }
  return whole;
}

/**
 * What the layer adds to each equation. Short of its start that is below the tolerance.
 *
 * At second order it stretches ∂x into √(1 + ν·∂t)·∂x, which changes no reflection, since it is a change of variables:
 * q_xx gains ν·q_xxt + ½ν′·q_xt. At first order all fields get the same viscosity, which couples no characteristics.
 */
export function layerTermsOf(
  { outlet, hasRightEnd, equations }: Model,
  tolerance: number,
  { smoothWavenumber, isSmooth }: Survey,
): Expr[] {
  if (!outlet || hasRightEnd) return equations.map(() => ZERO);
  const { start, speed, order } = outlet;
  const onset = Math.min(matching.onset * start, 1 / smoothWavenumber);
  // A kink is rounded by the root of what the layer adds.
  const faint = isSmooth ? tolerance : Math.min(tolerance, (KINK_TOLERANCES * tolerance) ** 2);
  const z = div(sub(SPACE, constant(start - onset * Math.log(faint))), constant(onset));
  const rise = matching.slope * (order === 1 ? speed : 1 / speed);
  const strength = mul(constant(rise * onset), softplus(z));
  const halfSlope = mul(constant(rise / 4), add(ONE, call("tanh", div(z, constant(2)))));
  const termFor = ({ field: own, dx, dt }: FieldExpr): Expr => {
    if (order === 1) return dt === 1 ? neg(mul(strength, field(own, 2))) : ZERO;
    return dx === 2 ? add(mul(strength, field(own, 2, 1)), mul(halfSlope, field(own, 1, 1))) : ZERO;
  };
  return equations.map(({ relation }) => total(termsOf(relation).map(({ leaf, slope }) => mul(slope, termFor(leaf)))));
}
