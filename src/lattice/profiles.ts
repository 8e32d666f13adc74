import { evaluator } from "../expression/evaluate.js";
import { JUMPS } from "../expression/functions.js";
import { branches, type Expr } from "../expression/tree.js";
import { notFinite, sample, type Curve } from "../problem/pieces.js";
import { findRoughness } from "../problem/scan.js";
import { clamp, largestPart, lastAtOrBelow, planes, range, type Planes } from "../support/arrays.js";
import { GAUSS_WEIGHTS, gaussPointsOn } from "../support/legendre.js";
import { lagrangeValues } from "../support/polynomials.js";
import type { Mesh } from "./mesh.js";

/** Half the points of the interpolation whose cardinal functions do the averaging. */
const HALF = 4;
const OFFSETS = range(1 - HALF, HALF + 1);
/** Data that grow without end are levelled off in the layer, at this multiple of their size before it. */
const GROWTH_CAP = 1e3;

/**
 * Replaces the samples near rough points by averages against the cardinal functions of the interpolation.
 * Samples of a jump or kink would cost the order in h; these averages keep it (Kreiss, Thomée and Widlund's smoothing).
 */
function smoothAround(
  curve: Curve,
  { h, origin, uniformFrom, uniformSize, layer }: Mesh,
  rough: readonly number[],
  values: Planes,
): void {
  const [start, end] = [Math.max(uniformFrom, HALF) - origin, (layer ? uniformSize : uniformSize - HALF) - origin];
  const nodes = new Set(
    rough
      .flatMap((point) => OFFSETS.map((offset) => Math.floor(point / h) + offset))
      .filter((n) => n >= start && n < end),
  );
  const cells = new Set([...nodes].flatMap((n) => range(n - HALF, n + HALF)));
  const cardinal = new Float64Array(2 * HALF);
  for (const n of nodes) values.re[origin + n] = values.im[origin + n] = 0;
  for (const cell of cells) {
    const edges = [
      cell * h,
      ...rough.slice(lastAtOrBelow(rough, cell * h) + 1, lastAtOrBelow(rough, (cell + 1) * h) + 1),
      (cell + 1) * h,
    ];
    for (let j = 1; j < edges.length; j++) {
      const points = gaussPointsOn(edges[j - 1], edges[j]);
      const { re, im } = sample(curve, points);
      points.forEach((x, g) => {
        const weight = (GAUSS_WEIGHTS[g] * (edges[j] - edges[j - 1])) / (2 * h);
        lagrangeValues(OFFSETS, 2 * HALF, x / h - cell, cardinal);
        OFFSETS.forEach((offset, k) => {
          if (!nodes.has(cell + offset)) return;
          values.re[origin + cell + offset] += weight * cardinal[k] * re[g];
          values.im[origin + cell + offset] += weight * cardinal[k] * im[g];
        });
      });
    }
  }
}

/** The values of a profile on the lattice; `rough` lists, in rising order, the points to average across. */
export function profileOn(curve: Curve, mesh: Mesh, rough: readonly number[], x: Float64Array = mesh.x): Planes {
  const values = planes(x.length);
  evaluator(curve.expr).fill(x, 0, x.length, values);
  const sizeAt = (n: number): number => Math.abs(values.re[n]) + Math.abs(values.im[n]);
  const { uniformFrom, uniformSize, layer, h } = mesh;
  for (let n = uniformFrom; n < uniformSize; n++) if (!(sizeAt(n) < Infinity)) throw notFinite(curve, x[n]);
  if (layer) {
    const thick = Math.round(layer.thickness / h);
    const near = (part: Float64Array): Float64Array =>
      part.subarray(Math.max(0, uniformFrom - thick), uniformSize + thick);
    const cap = GROWTH_CAP * largestPart({ re: near(values.re), im: near(values.im) });
    for (const outward of [range(uniformSize, x.length), range(0, uniformFrom).reverse()]) {
      const runsAway = sizeAt(outward[outward.length - 1]) > cap;
      const depth = outward.findIndex((n, j) => !(sizeAt(n) < Infinity) || (j >= thick && runsAway && sizeAt(n) > cap));
      const last = outward[depth] - Math.sign(outward[0] - uniformFrom);
      for (const n of depth < 0 ? [] : outward.slice(depth))
        [values.re[n], values.im[n]] = [values.re[last], values.im[last]];
    }
  }
  smoothAround(curve, mesh, rough, values);
  return values;
}

/** Where coefficients are evaluated: at the nodes, but no deeper in the layer than they matter. x² would stiffen F there. */
export function coefficientPlaces({ x, uniformFrom, uniformSize, layer }: Mesh): Float64Array {
  if (!layer) return x;
  return x.map((place) => clamp(place, x[uniformFrom] - 2 * layer.thickness, x[uniformSize - 1] + 2 * layer.thickness));
}

/** Where a coefficient of x alone may jump, up to `end`. */
export function jumpsOf(expr: Expr, end: number, start: number = 0): number[] {
  const canJump = (part: Expr): boolean => part.kind === "data" || (part.kind === "call" && JUMPS.includes(part.name));
  return branches(expr).some(canJump)
    ? findRoughness({ expr, along: "space", key: "equation" }, start, end).breaks
    : [];
}

/** Whether a point is so far from the ends of a lattice that data can be averaged across it. */
export const canAverageAt = (x: number, h: number, end: number): boolean => x >= HALF * h && x <= end - HALF * h;
