import { evaluator } from "../expression/evaluate.js";
import { JUMPS } from "../expression/functions.js";
import { branches, type Expr } from "../expression/tree.js";
import { notFinite, sample, type Curve } from "../problem/pieces.js";
import { findRoughness } from "../problem/scan.js";
import { largestPart, lastAtOrBelow, planes, range, type Planes } from "../support/arrays.js";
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
function smoothAround(curve: Curve, { h, uniformSize, layer }: Mesh, rough: readonly number[], values: Planes): void {
  const end = layer ? uniformSize : uniformSize - HALF;
  const nodes = new Set(
    rough
      .flatMap((point) => OFFSETS.map((offset) => Math.floor(point / h) + offset))
      .filter((n) => n >= HALF && n < end),
  );
  const cells = new Set([...nodes].flatMap((n) => range(n - HALF, n + HALF)));
  const cardinal = new Float64Array(2 * HALF);
  for (const n of nodes) values.re[n] = values.im[n] = 0;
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
          values.re[cell + offset] += weight * cardinal[k] * re[g];
          values.im[cell + offset] += weight * cardinal[k] * im[g];
        });
      });
    }
  }
}

/** The values of a profile on the lattice; `rough` lists, in rising order, the points to average across. */
export function profileOn(curve: Curve, mesh: Mesh, rough: readonly number[], x: Float64Array = mesh.x): Planes {
  const values = planes(x.length);
  const bad = evaluator(curve.expr).fill(x, 0, x.length, values);
  if (bad >= 0 && bad < mesh.uniformSize) throw notFinite(curve, x[bad]);
  if (mesh.layer) {
    const near = mesh.uniformSize + Math.round(mesh.layer.thickness / mesh.h);
    const cap = GROWTH_CAP * largestPart({ re: values.re.subarray(0, near), im: values.im.subarray(0, near) });
    const runsAway = (n: number): boolean =>
      Math.abs(values.re[n]) + Math.abs(values.im[n]) > cap &&
      Math.abs(values.re[x.length - 1]) + Math.abs(values.im[x.length - 1]) > cap;
    const end = range(mesh.uniformSize, x.length).find((n) => n === bad || (n >= near && runsAway(n)));
    for (const part of end === undefined ? [] : [values.re, values.im]) part.fill(part[(end as number) - 1], end);
  }
  smoothAround(curve, mesh, rough, values);
  return values;
}

/** Where coefficients are evaluated: at the nodes, but no deeper in the layer than they matter. x² would stiffen F there. */
export function coefficientPlaces({ x, uniformSize, layer }: Mesh): Float64Array {
  const deepest = layer ? x[uniformSize - 1] + 2 * layer.thickness : Infinity;
  return layer ? x.map((place) => Math.min(place, deepest)) : x;
}

/** Where a coefficient of x alone may jump, up to `end`. */
export function jumpsOf(expr: Expr, end: number): number[] {
  const canJump = (part: Expr): boolean => part.kind === "data" || (part.kind === "call" && JUMPS.includes(part.name));
  return branches(expr).some(canJump) ? findRoughness({ expr, along: "space", key: "equation" }, 0, end).breaks : [];
}

/** Whether a point is so far from the ends of a lattice that data can be averaged across it. */
export const canAverageAt = (x: number, h: number, end: number): boolean => x >= HALF * h && x <= end - HALF * h;
