import { expanded } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { field as leafOf, substitute, USES, type Expr } from "../expression/tree.js";
import { typedOf, type Model } from "../problem/model.js";
import { coefficientAt, termsOf, type Point } from "../problem/symbol.js";
import { evenPoints } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { finiteOrZero, type Size } from "../survey/sizes.js";

// How large the parts of an equation are, which sets the scale of their rounding.

/** A coefficient below this part of its largest value vanishes. */
const VANISHING = 1e-9;
/** A slope for which a root has a derivative. */
const NEXT_TO_LEVEL = 1e-100;

/** A state in which every derivative has a typical size. */
function typicalPoint(
  { window, time }: Model,
  sizes: readonly Size[],
  valueOf = (field: number): number => sizes[field].scale,
  slope: number = 1,
): Point {
  const jet: Point["jet"] = ({ field, dx, dt }) => ({
    re: dx + dt === 0 ? valueOf(field) : (slope * sizes[field].scale) / window ** dx / time ** dt,
    im: 0,
  });
  return { x: window / Math.E, t: time / Math.E, jet };
}

/** Where a field is read makes no difference to the size of its terms. */
const readAnywhere: (expr: Expr) => Expr = perObject((expr) =>
  substitute(expr, (leaf) => (leaf.kind === "field" ? leafOf(leaf.field, leaf.dx, leaf.dt) : undefined)),
);

/** How much an expression varies over the problem. */
export function sizeOf(given: Expr, model: Model, sizes: readonly Size[]): number {
  const [expr, point] = [expanded(given), typicalPoint(model, sizes)];
  if (expr.uses & USES.field) {
    const sizeAt = (own: Point): number =>
      termsOf(readAnywhere(expr)).reduce(
        (total, { leaf, at }) => total + finiteOrZero(at(own).abs() * Math.abs(own.jet(leaf).re)),
        0,
      );
    // One side of a switch may be level.
    return sizeAt(point) || sizeAt(typicalPoint(model, sizes, (field) => -sizes[field].scale / 10));
  }
  const values = evenPoints(0, model.window, 8).map((x) => finiteOrZero(evaluator(expr).at(x, point.t).re));
  return Math.max(...values) - Math.min(...values);
}

/** The largest diffusivity of a field, if it also vanishes for some state, as in a porous medium or a thin film; otherwise 0. */
export function vanishingDiffusivity(field: number, model: Model, sizes: readonly Size[]): number {
  // A region that starts empty has a diffusivity of every size in ξ.
  const { relation, order, timeOrder } = typedOf(model).equations[field] ?? model.equations[field];
  const leading = termsOf(relation).find(({ leaf }) => leaf.field === field && leaf.dx === order && leaf.dt === 0);
  if (
    model.isComplex ||
    (order !== 2 && order !== 4) ||
    timeOrder !== 1 ||
    !leading ||
    !(leading.slope.uses & USES.field)
  )
    return 0;
  const levels = [
    ({ low }: Size) => low,
    ({ high }: Size) => high,
    ({ low, high, scale }: Size) => (high > low ? (low + high) / 2 : scale),
  ];
  const valuesAt = (slopes: readonly number[]): number[] =>
    levels
      .flatMap((level) => slopes.map((slope) => typicalPoint(model, sizes, (each) => level(sizes[each]), slope)))
      .map((point) =>
        leading
          .at(point)
          .div(coefficientAt(relation, field, 0, 1, point))
          .abs(),
      )
      .filter(Number.isFinite);
  const values = valuesAt([0, 1]);
  const largest = Math.max(0, ...values);
  return Math.min(...values, ...valuesAt([NEXT_TO_LEVEL])) <= VANISHING * largest ? largest : 0;
}
