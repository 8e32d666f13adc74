import type { Expr } from "../expression/tree.js";
import { fourierSum } from "../kernels/fourier.js";
import { sample, type Curve } from "../problem/pieces.js";
import { findRoughness } from "../problem/scan.js";
import { evenPoints, largestPart, range, sortedDistinct, type Planes } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { GAUSS_WEIGHTS, gaussPointsOn } from "../support/legendre.js";
import { Ring, turnsAt } from "./ring.js";

/** Data jump at the seam if their two ends differ by more than this part of their size. */
const SEAM = 1e-6;

export function jumpsAtSeam(curve: Curve, period: number): boolean {
  const values = sample(curve, evenPoints(0, period, 64));
  const jump = Math.hypot(values.re[64] - values.re[0], values.im[64] - values.im[0]);
  return jump > SEAM * Math.max(largestPart(values), curve.leastScale ?? 0);
}

/** The points at which a profile jumps or kinks, the seam included. */
function breaksOnRing(curve: Curve, period: number): number[] {
  return curve.expr.uses === 0
    ? []
    : [...(jumpsAtSeam(curve, period) ? [0] : []), ...findRoughness(curve, 0, period).breaks];
}

const knownBreaks: (expr: Expr) => Map<number, number[]> = perObject(() => new Map());

/**
 * The values of a profile at the nodes of a ring. Samples of a jump would move it by up to half a cell, so rough data are
 * given their true Fourier coefficients, by Gauss's rule on each cell.
 */
export function profileOnRing(
  curve: Curve,
  { places, period, size }: Pick<Ring, "places" | "period" | "size">,
): Planes {
  const known = knownBreaks(curve.expr);
  const breaks = known.get(period) ?? breaksOnRing(curve, period);
  known.set(period, breaks);
  if (breaks.length === 0) return sample(curve, places);
  const h = period / size;
  const broken = new Set(breaks.map((x) => Math.floor(x / h)));
  const modes = new Float64Array(2 * size);
  /** Adds weight·exp(−ikx) times a coefficient that `valueAt` gives, for each mode. */
  const gather = (x: number, weight: number, valueAt: (index: number) => number[]): void => {
    for (let k = 0; k < size; k++) {
      const [angle, [re, im]] = [(2 * Math.PI * x * turnsAt({ isHalf: false, count: size }, k)) / period, valueAt(k)];
      modes[k] += weight * (re * Math.cos(angle) + im * Math.sin(angle));
      modes[size + k] += weight * (im * Math.cos(angle) - re * Math.sin(angle));
    }
  };
  // The whole cells have their Gauss points on even grids, each of which takes one transform.
  gaussPointsOn(0, h).forEach((offset, g) => {
    const { re, im } = sample(
      curve,
      range(0, size).map((n) => n * h + offset),
    );
    for (const n of broken) re[n] = im[n] = 0;
    const sums = fourierSum(Float64Array.from([...re, ...im]), -1);
    gather(offset, GAUSS_WEIGHTS[g] / (2 * size), (k) => [sums[k], sums[size + k]]);
  });
  for (const n of broken) {
    const edges = sortedDistinct(
      [n * h, ...breaks.filter((x) => Math.floor(x / h) === n), (n + 1) * h],
      1e-13 * period,
    );
    for (let j = 1; j < edges.length; j++) {
      const points = gaussPointsOn(edges[j - 1], edges[j]);
      const { re, im } = sample(curve, points);
      points.forEach((x, g) =>
        gather(x, (GAUSS_WEIGHTS[g] * (edges[j] - edges[j - 1])) / (2 * period), () => [re[g], im[g]]),
      );
    }
  }
  if (size % 2 === 0) modes[size / 2] = modes[size + size / 2] = 0;
  const values = fourierSum(modes, 1);
  const partOf = (from: number): Float64Array => places.map((x) => values[from + Math.round(x / h)]);
  return { re: partOf(0), im: partOf(size) };
}
