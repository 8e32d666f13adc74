import { EigenvalueDecomposition, LuDecomposition, Matrix } from "ml-matrix";
import { USES } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { plural } from "../support/wording.js";
import { highest, type Equation } from "./equation.js";
import { coefficientAt, termsOf, type Point } from "./symbol.js";

/** The left end is `boundary`. */
export type End = "boundary" | "right";
export const ENDS: readonly End[] = ["boundary", "right"];

/** What a block of fields needs at one end. */
export interface Need {
  block: readonly number[];
  least: number;
  most: number;
  reason: string;
  /** An axis has a coefficient m/x, and at a degenerate end the leading coefficient vanishes. */
  singularity?: "axis" | "degenerate";
  /** For a first-order system, the combinations of its fields that travel unmixed, the most outgoing first. */
  characteristics?: number[][];
}

/** Coefficients are compared at these parts of the window from an end, to see how they behave toward it. */
const APPROACH = [1e-7, 1e-10];
/** A speed below this part of the largest is zero. */
const STANDING = 1e-9;

/** The inward speeds of a first-order system, with its left eigenvectors; undefined if it has no mass matrix. */
function characteristicsAt(
  equations: readonly Equation[],
  block: readonly number[],
  inward: number,
  point: Point,
): { speed: number; weights: number[] }[] | undefined {
  const matrixOf = (dx: number, dt: number): Matrix =>
    new Matrix(
      block.map((j) => {
        const { relation } = equations[j];
        const mass = coefficientAt(relation, j, 0, 1, point);
        return block.map((field) => coefficientAt(relation, field, dx, dt, point).div(mass.isZero() ? 1 : mass).re);
      }),
    );
  const mass = new LuDecomposition(matrixOf(0, 1));
  const speeds = mass.isSingular() ? undefined : mass.solve(matrixOf(1, 0));
  if (!speeds?.to1DArray().every(Number.isFinite)) return undefined;
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(speeds.transpose());
  return realEigenvalues
    .map((speed, j) => ({ speed: inward * speed, weights: eigenvectorMatrix.getColumn(j) }))
    .sort((a, b) => a.speed - b.speed);
}

/** The speeds at which the odd orders of a block lean inward; undefined where either end may have their conditions. */
function leaningAt(
  equations: readonly Equation[],
  block: readonly number[],
  inward: number,
  point: Point,
): number[] | undefined {
  const [field] = block;
  const { relation, order, timeOrder } = equations[field];
  if (block.length > 1) {
    const isHyperbolic = block.every((each) => equations[each].order === 1 && equations[each].timeOrder === 1);
    return isHyperbolic ? characteristicsAt(equations, block, inward, point)?.map(({ speed }) => speed) : undefined;
  }
  const massOrder = Math.max(
    ...termsOf(relation).map(({ leaf }) => (leaf.field === field && leaf.dt > 0 ? leaf.dx : -1)),
  );
  if (timeOrder !== 1 || massOrder >= order) return undefined;
  const ratio = coefficientAt(relation, field, order, 0, point).div(
    coefficientAt(relation, field, massOrder, 1, point),
  ).re;
  return [Number.isNaN(ratio) ? 0 : inward * ratio * (order - massOrder === 3 ? -1 : 1)];
}

/** How the leading coefficient of a field behaves toward an end, whatever the state. */
function singularityOf(
  equations: readonly Equation[],
  field: number,
  points: readonly Point[],
  step: number,
): Need["singularity"] {
  const { order, carrier, timeOrder } = equations[field];
  if (order < 2 || termsOf(equations[carrier].relation).every(({ slope }) => slope.kind === "constant"))
    return undefined;
  const { relation } = equations[carrier];
  // A state of no special value, so that only the place can make a coefficient vanish.
  const generic = ({ jet, x, t }: Point, part: number): Point => ({
    x: x + part * step,
    t,
    jet: (leaf) =>
      jet(leaf).re === 0 && leaf.dx === 0 ? { re: 0.37, im: 0 } : leaf.dx > 0 ? { re: 0, im: 0 } : jet(leaf),
  });
  const ratios = (dx: number, dt: number): number[] =>
    APPROACH.map((part) => {
      const point = generic(points[points.length - 1], part);
      return coefficientAt(relation, field, dx, dt, point)
        .div(coefficientAt(relation, field, order, 0, point))
        .abs();
    });
  const shrinking = APPROACH[0] / APPROACH[1];
  const [masses, drifts] = [ratios(0, timeOrder), ratios(order - 1, 0)];
  if (timeOrder > 0 && carrier === field && masses[1] > 0.5 * shrinking * masses[0]) return "degenerate";
  return drifts[1] > 0.5 * shrinking * drifts[0] && drifts[0] > 0 ? "axis" : undefined;
}

/**
 * Counts the conditions for a block of fields: half of each order, and one more for each odd order that leans inward.
 * `points` are states that the end takes; the first `certain` of them are known to occur. `window` sets the scale.
 */
export function needAt(
  equations: readonly Equation[],
  block: readonly number[],
  end: End,
  points: readonly Point[],
  certain: number,
  window: number,
): Need {
  const inward = end === "boundary" ? 1 : -1;
  const orders = block.map((field) => equations[field].order);
  const even = orders.reduce((total, order) => total + Math.floor(order / 2), 0);
  const odd = orders.filter((order) => order % 2 === 1).length;
  const singularity = block.map((field) => singularityOf(equations, field, points, inward * window)).find(Boolean);
  const leanings = odd === 0 ? [[]] : points.map((point) => leaningAt(equations, block, inward, point));
  const count = (speeds: number[] | undefined, side: number): number => {
    const zero = STANDING * Math.max(0, ...(speeds ?? []).map(Math.abs));
    return speeds ? speeds.filter((speed) => (side > 0 ? speed > zero : speed >= -zero)).length : side > 0 ? 0 : odd;
  };
  const least = singularity ? 0 : even + Math.max(...leanings.slice(0, certain).map((speeds) => count(speeds, 1)));
  // Samples cannot tell where a flow that depends on the field will turn. Its condition is set aside while it leaves.
  const mayTurn =
    block.length === 1 &&
    orders[0] === 1 &&
    termsOf(equations[block[0]].relation).some(({ leaf, slope }) => leaf.dx === 1 && slope.uses & USES.field);
  const most = mayTurn ? 1 : even + Math.max(...leanings.map((speeds) => count(speeds, -1)));
  const isFirstOrder = orders.every((order) => order === 1);
  const reason = isFirstOrder
    ? `${plural(most, "characteristic")} of ${orders.length} can enter there`
    : most === 0
      ? "it has no derivative in space"
      : `order ${orders.join(" + ")} in space puts ${odd === 0 ? "half at each end" : "the odd one at the end that short waves come from"}`;
  const characteristics =
    isFirstOrder &&
    block.length > 1 &&
    range(0, block.length).every((j) => highest(equations[block[j]].relation, block[j], "dt") === 1)
      ? characteristicsAt(equations, block, inward, points[0])?.map(({ weights }) => weights)
      : undefined;
  return { block, least, most, reason, singularity, characteristics };
}
