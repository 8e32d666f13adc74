import type { Mesh } from "../mesh/mesh.js";
import type { Fold, Model } from "../problem/model.js";
import { listOf, range } from "../support/arrays.js";
import { binomial } from "../support/polynomials.js";
import type { Form } from "./form.js";
import type { Closing, Side } from "./sides.js";

// Ghosts are unknowns. As in the paper's boundary formulas, the conditions and the equation at the end node give the
// nearest; the others continue a polynomial in ξ.

/** Σ weights[j]·q[point + j·step], in one unknown. */
export interface Sum {
  unknown: number;
  point: number;
  step: number;
  weights: readonly number[];
  /** Σ weights. With it the sum is taken in differences from its first value, which are exact. */
  level: number;
}

/**
 * What takes the place of the bulk's relation, for one unknown at one point: sums that add up to 0, or a relation.
 * The true solution misses the sums by about what they come to so many points `inward`; 0 if it meets them.
 */
export type Closure = { point: number; unknown: number } & (
  { sums: Sum[]; inward: number } | { closing: Closing; side: number }
);

/**
 * How a field's conditions enter at a side. `derived`: beside its equation at the end node. `plain`: in its place.
 * `level`: the field has no condition there, and needs q_x = 0 for the viscosity of a shock.
 */
export type Manner = "derived" | "plain" | "level";

/** The degree of the polynomial. These are the highest with which no spectrum in test/spectrum.test.ts grows. */
function degreeFor(order: number, closings: readonly Closing[]): number {
  if (order < 2 || closings.length === 0) return 7;
  const highest = Math.max(...closings.map((each) => each.order));
  return order === 2 && highest === 0 ? 9 : 8 + Math.max(0, highest - 1);
}

const alternating: number[][] = [];
/** The weights of the n-th difference. */
export const differenceWeights = (n: number): number[] =>
  (alternating[n] ??= range(0, n + 1).map((j) => (-1) ** j * binomial(n, j)));

export function endOf({ segments }: Mesh, side: number): { node: number; inward: number } {
  const { first, last } = segments[side >> 1];
  return side % 2 === 0 ? { node: first, inward: 1 } : { node: last, inward: -1 };
}

/** The closures of one unknown at one side, from the end node outward. */
export function closuresAt(
  model: Model,
  form: Form,
  mesh: Mesh,
  sides: readonly Side[],
  side: number,
  unknown: number,
  manner: Manner,
): Closure[] {
  const { kind, needs, closings: all } = sides[side];
  const { node, inward } = endOf(mesh, side);
  const { field, role } = form.unknowns[unknown];
  const need = needs.find(({ block }) => block.includes(field));
  const closings = all.filter((each) => each.field === field);
  const pointAt = (depth: number): number => node - inward * depth;
  /** From the depth `from` inward, in steps of so many nodes. */
  const summed = (
    depth: number,
    from: number,
    nodes: number,
    weights: readonly number[],
    level: number = 0,
    shift: number = 0,
  ): Closure => ({
    point: pointAt(depth),
    unknown,
    sums: [{ unknown, point: pointAt(from), step: inward * nodes, weights, level }],
    inward: inward * shift,
  });
  const difference = (depth: number, from: number, n: number, shift?: number): Closure =>
    summed(depth, from, 1, differenceWeights(n), 0, shift);
  const ghosts = range(1, mesh.reach + 1);

  if (kind === "fold") {
    const twinField = (model.fold as Fold).twins[field];
    const twin = form.unknowns.findIndex((each) => each.role === role && each.field === twinField);
    const one = (own: number, depth: number, weight: number): Sum => ({
      unknown: own,
      point: pointAt(depth),
      step: 0,
      weights: [weight],
      level: weight,
    });
    // Both hold the node of the fold itself, and only one needs its equation there.
    return listOf(twin < unknown ? [0, ...ghosts] : ghosts, (depth) => ({
      point: pointAt(depth),
      unknown,
      sums: [one(unknown, depth, 1), one(twin, -depth, -1)],
      inward: 0,
    }));
  }
  if (kind === "far" || manner === "level")
    return listOf(ghosts, (depth) => summed(depth, depth, depth, differenceWeights(1), 0, depth));
  if (need?.singularity === "axis" || closings.some(({ isCusp }) => isCusp)) {
    // The field is even, or odd if it is held at zero. The equation is singular on the axis, where smoothness stands in for it.
    const isOdd = closings.some(({ order }) => order === 0);
    // A cusp is no polynomial, and a high difference across it is unstable.
    const reach = need?.singularity === "axis" ? mesh.reach : 1;
    const onAxis = isOdd ? summed(0, 0, 1, [1], 1) : difference(0, reach, 2 * reach);
    return [onAxis, ...ghosts.map((depth) => summed(depth, depth, 2 * depth, [1, isOdd ? 1 : -1], isOdd ? 2 : 0))];
  }
  const own = role === "field" ? closings : [];
  const start = manner === "plain" && own.length > 0 ? 0 : 1;
  const degree = degreeFor(role === "field" ? model.equations[field].order : 0, own);
  const closures = listOf(range(start, mesh.reach + 1), (depth, j): Closure =>
    j < own.length
      ? { point: pointAt(depth), unknown, closing: own[j], side }
      : difference(depth, depth, degree + 1, depth - Math.max(0, start + own.length - 1)),
  );
  if (need?.characteristics && own.length === 0) {
    // In a first-order system it is what travels outward that continues smoothly.
    const free = need.block.filter((each) => !all.some((other) => other.field === each));
    const mixture = need.characteristics[free.indexOf(field)];
    const sums = need.block.map((each, k) => ({
      unknown: each,
      point: pointAt(1),
      step: inward,
      weights: differenceWeights(degree + 1).map((weight) => weight * mixture[k]),
      level: 0,
    }));
    closures[0] = { point: pointAt(1), unknown, sums, inward };
  }
  return closures;
}
