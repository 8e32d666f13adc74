import { evaluator } from "../expression/evaluate.js";
import { coefficientCurves } from "../problem/curves.js";
import { growthOfTerm } from "../problem/equation.js";
import type { Model } from "../problem/model.js";
import type { Curve, Piece } from "../problem/pieces.js";
import { probesFor, survey } from "../problem/scan.js";
import { largestMagnitude, planes, range } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { factorial } from "../support/polynomials.js";
import { nonlinearRatesOf, type Size } from "./sizes.js";

type Rates = readonly (readonly number[])[];

/** A Gaussian tail is below rounding this many diffusion lengths out. */
const SPREADS = 12;
/** With dispersion a short enough wave arrives from any distance; this many times the usual reach is searched too. */
const FAR_SEARCH = 1000;
const PATH_LEGS = 12;

/** (|f^(m)| / scale)^(1/m) on a piece: the wavenumber that an m-th order error feels. */
export function wavenumberOf(piece: Piece, scale: number, m: number = 8): number {
  const size = Math.hypot(piece.re[m], piece.im[m]) + Math.hypot(piece.re[m + 1], piece.im[m + 1]);
  const oddFactorial = factorial(2 * m) / (2 ** m * factorial(m));
  return size <= 1e-13 * scale ? 0 : (2 / (piece.to - piece.from)) * ((size * oddFactorial) / scale) ** (1 / m);
}

/** How far a disturbance of wavenumber k travels by the end time: toward the window, or in either direction. */
export function travelOf(model: Model, rates: Rates, k: number, direction: "inward" | "either"): number {
  const distances = model.fields.map(({ linear }, index) => {
    let [speed, spread] = [0, 0];
    for (let d = 1; d < linear.length; d++) {
      const { re, im } = linear[d];
      const inward = d % 2 === 0 ? Math.abs(im) : d === 1 ? re : -re;
      speed += d * k ** (d - 1) * (direction === "inward" ? Math.max(0, inward) : Math.abs(inward));
      if (d === 1) continue;
      const growth = (rates[index][0] ?? 0) + Math.max(0, growthOfTerm(linear, 0));
      speed += 2 * linear[d].abs() ** (1 / d) * growth ** (1 - 1 / d);
      spread += SPREADS * (d - 1) * (linear[d].abs() * model.time) ** (1 / d);
    }
    rates[index].forEach((rate, d) => (speed += d === 0 ? 0 : 1.5 * d * k ** (d - 1) * rate));
    return speed * model.time + spread;
  });
  return Math.max(...distances);
}

/** The largest rates of F along the fastest path into the window, since a variable coefficient may be larger far away. */
export function ratesOnTheWayIn(model: Model, sizes: readonly Size[], k: number): Rates {
  let largest = nonlinearRatesOf(model, sizes, model.window);
  if (model.hasRightEnd || coefficientCurves(model).space.length === 0) return largest;
  for (let leg = 0, x = model.window; leg < PATH_LEGS && x < FAR_SEARCH * model.window; leg++) {
    x += travelOf(model, largest, 3 * k, "inward") / PATH_LEGS;
    const here = nonlinearRatesOf(model, sizes, x);
    largest = largest.map((rates, index) => rates.map((rate, d) => Math.max(rate, here[index][d])));
  }
  return largest;
}

/** The largest value of a profile far beyond the window; 0 if it grows without end. */
export function farPeakOf(model: Model, curve: Curve): number {
  if (model.hasRightEnd || curve.expr.uses === 0) return 0;
  const end = FAR_SEARCH * model.window;
  const nearby = range(0, 24).map((j) => model.window * 1.2 ** j);
  const places = [...nearby, ...probesFor(curve, model.window, end, 16)].filter((x) => x >= 0);
  const values = planes(places.length);
  evaluator(curve.expr).fill(places, 0, places.length, values);
  let [near, far] = [0, 0];
  places.forEach((x, j) => {
    const size = Math.max(Math.abs(values.re[j]), Math.abs(values.im[j]));
    if (x < end / 2) near = size > near ? size : near;
    else far = size > far ? size : far;
  });
  return far > 1.2 * near || near === Infinity ? 0 : near;
}

/** The data beyond the window that can reach it, and that are too fine for the absorbing layer to carry. */
export interface FarData {
  pieces: Piece[];
  rough: number[];
  /** Their largest value. */
  scale: number;
}

function variationOf({ re, im }: Piece): number {
  return largestMagnitude(re.subarray(1)) + largestMagnitude(im.subarray(1));
}

/** `k` is the wavenumber of the data in the window, and `scale` their size. */
export function surveyFarData(
  model: Model,
  curve: Curve,
  rates: Rates,
  k: number,
  scale: number,
  tolerance: number,
): FarData {
  const { window } = model;
  const reach = travelOf(model, rates, 3 * k, "inward");
  const far: FarData = { pieces: [], rough: [], scale: 0 };
  if (model.hasRightEnd || curve.expr.uses === 0) return far;

  function include(from: number, to: number, mostPieces?: number): void {
    const fit = survey(curve, from, to, {
      tolerance: Math.max(1e-13, Math.min(1e-6, 1e-3 * tolerance)),
      leastScale: scale,
      mostPieces,
    });
    const negligible = 0.01 * tolerance * Math.max(scale, 1e-4 * fit.scale);
    const rough = new Set([...fit.breaks, ...fit.knots]);
    for (const piece of fit.pieces) {
      const [distance, variation] = [piece.from - window, variationOf(piece)];
      const isFine = variation > negligible && piece.to - piece.from < 0.6 * distance;
      if (!isFine && !rough.has(piece.to)) continue;
      if (distance > travelOf(model, rates, 3 * Math.max(k, isFine ? wavenumberOf(piece, variation) : 0), "inward"))
        continue;
      far.pieces.push(piece);
      far.scale = Math.max(far.scale, Math.hypot(piece.re[0], piece.im[0]) + variation);
      if (rough.has(piece.to)) far.rough.push(piece.to);
    }
  }

  const edge = window + Math.max(1.25 * reach, 0.25 * window);
  include(window, edge);
  const isDispersive = travelOf(model, rates, 6 * k + 1 / window, "inward") > reach;
  for (let factor = FAR_SEARCH; isDispersive && factor > 1; factor /= 10) {
    try {
      include(edge, factor * edge, 200);
      break;
    } catch (error) {
      // Data that oscillate or overflow that far out are searched less far.
      if (!(error instanceof HalflineError)) throw error;
    }
  }
  return far;
}
