import { evaluator } from "../expression/evaluate.js";
import { USES } from "../expression/tree.js";
import { curvesOf } from "../problem/curves.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { sample, sampleBeside, type Curve, type Piece } from "../problem/pieces.js";
import { probesFor, survey } from "../problem/scan.js";
import type { Outlook } from "../problem/snapshot.js";
import { coefficientAt, termsOf } from "../problem/symbol.js";
import { clamp, evenPoints, largestMagnitude, largestPart, planes, range } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { factorial } from "../support/polynomials.js";
import { heardExtent } from "./outlook.js";
import { finiteOrZero, type Size } from "./sizes.js";
import { characterOf, diffusivityOf, stronger, transportsAt, travelOf, type Transport } from "./transport.js";

const searching = {
  /** With dispersion a short enough wave arrives from any distance; this many times the usual reach is searched too. */
  farthest: 1000,
  /** That far search gives up on data that need more pieces than this. */
  mostPieces: 200,
  /** The path into the window is sampled in this many legs. */
  legs: 12,
  /** Data hold waves up to this many times their leading wavenumber. */
  band: 3,
  /** A piece narrower than this part of its distance is too fine for the absorbing layer to carry. */
  fine: 0.6,
  /** Variation below this part of the tolerance is ignored. */
  negligible: 0.01,
  /** Data that are this much larger in the farthest half of the search grow without end. */
  growing: 1.2,
};

/** A field that stays this much smaller in the window than beyond it is measured against this part of its size there. */
export const FAR_SHARE = 1e-4;

/** (|f^(m)| / scale)^(1/m) on a piece: the wavenumber that an m-th order error feels. */
export function wavenumberOf(piece: Piece, scale: number, m: number = 8): number {
  const size = Math.hypot(piece.re[m], piece.im[m]) + Math.hypot(piece.re[m + 1], piece.im[m + 1]);
  const oddFactorial = factorial(2 * m) / (2 ** m * factorial(m));
  return size <= 1e-13 * scale ? 0 : (2 / (piece.to - piece.from)) * ((size * oddFactorial) / scale) ** (1 / m);
}

/** The strongest transport along the fastest path into the window, since a coefficient may be larger far away. */
export function transportsOnTheWayIn(
  model: Model,
  sizes: readonly Size[],
  inWindow: Transport[],
  k: number,
): Transport[] {
  let strongest = inWindow;
  if (curvesOf(model).space.length === 0) return strongest;
  const along = (x: number): Transport[] =>
    transportsAt(model, sizes, x).map((here, field) => stronger(strongest[field], here));
  strongest = along(model.window / Math.E);
  for (
    let leg = 0, x = model.window;
    !model.hasRightEnd && leg < searching.legs && x < searching.farthest * model.window;
    leg++
  ) {
    x += travelOf(strongest, model.time, searching.band * k, "inward") / searching.legs;
    strongest = along(x);
  }
  return strongest;
}

/** The largest value of a profile far beyond the window; 0 if it grows without end. */
export function farPeakOf(model: Model, curve: Curve): number {
  if (model.hasRightEnd || curve.expr.uses === 0) return 0;
  const end = searching.farthest * model.window;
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
  return far > searching.growing * near || near === Infinity ? 0 : near;
}

/**
 * On a background that is not zero, a nonlinear dispersive field carries sound. Absorbing a wave takes its mass away, and
 * that is heard as far as this.
 */
export function soundReach({ equations, initials, window, time }: Model, transports: readonly Transport[]): number {
  const x = searching.farthest * window;
  const point = { x, t: time, jet: initialJet(initials, x) };
  const speeds = equations.map(({ relation, timeOrder }, field) => {
    if (characterOf(transports[field]) !== "dispersive" || timeOrder !== 1) return 0;
    const nonlinear = termsOf(relation).filter(({ leaf, slope }) => leaf.dx + leaf.dt === 0 && slope.uses & USES.field);
    const rate = Math.max(0, ...nonlinear.map(({ at }) => at(point).abs()));
    return finiteOrZero(
      Math.sqrt((diffusivityOf(transports[field]) * rate) / coefficientAt(relation, field, 0, 1, point).abs()),
    );
  });
  return time * Math.max(...speeds);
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

const isFine = ({ from, to }: Piece, window: number): boolean => to - from < searching.fine * (from - window);

/** `k` is the wavenumber of the data in the window, and `scale` their size. */
export function surveyFarData(
  model: Model,
  curve: Curve,
  transports: readonly Transport[],
  k: number,
  scale: number,
  tolerance: number,
  outlook: Outlook,
): FarData {
  const { window } = model;
  const reachAt = (wavenumber: number): number =>
    travelOf(transports, model.time + outlook.time, searching.band * wavenumber, "inward") +
    (heardExtent(outlook, model) - window) +
    outlook.spread;
  const reach = reachAt(k);
  const far: FarData = { pieces: [], rough: [], scale: 0 };
  if (model.hasRightEnd || curve.expr.uses === 0) return far;

  function include(from: number, to: number, mostPieces?: number): void {
    const fit = survey(curve, from, to, {
      tolerance: clamp(tolerance / 1000, 1e-13, 1e-6),
      leastScale: scale,
      mostPieces,
    });
    const negligible = searching.negligible * tolerance * Math.max(scale, FAR_SHARE * fit.scale);
    const rough = new Set([...fit.breaks, ...fit.knots]);
    for (const piece of fit.pieces) {
      const [distance, variation] = [piece.from - window, variationOf(piece)];
      const matters = variation > negligible && isFine(piece, window);
      if (!matters && !rough.has(piece.to)) continue;
      if (distance > reachAt(Math.max(k, matters ? wavenumberOf(piece, variation) : 0))) continue;
      far.pieces.push(piece);
      far.scale = Math.max(far.scale, Math.hypot(piece.re[0], piece.im[0]) + variation);
      if (rough.has(piece.to)) far.rough.push(piece.to);
    }
  }

  const edge = window + Math.max(1.25 * reach, 0.25 * window);
  include(window, edge);
  const isDispersive = reachAt(2 * k + 1 / window) > reach;
  for (let factor = searching.farthest; isDispersive && factor > 1; factor /= 10) {
    try {
      include(edge, factor * edge, searching.mostPieces);
      break;
    } catch (error) {
      // Data that oscillate or overflow that far out are searched less far.
      if (!(error instanceof HalflineError)) throw error;
    }
  }
  return far;
}

/**
 * Whether the data hold something that a run cannot have seen: a jump or a fine feature past the `length` that it resolved, or any
 * change past the `end` of its lattice. `scales` are the sizes of the fields.
 */
export function hasUnseenData(
  model: Model,
  length: number,
  end: number,
  scales: readonly number[],
  tolerance: number,
): boolean {
  const { initial, space } = curvesOf(model);
  return [...initial, ...space].some((curve: Curve & { field?: number }) => {
    if (curve.expr.uses === 0) return false;
    try {
      const leastScale =
        curve.field === undefined
          ? largestPart(sample(curve, evenPoints(curve.from ?? 0, length, searching.legs)))
          : scales[curve.field];
      const accuracy = { tolerance: tolerance / 10, leastScale, mostPieces: searching.mostPieces };
      const edges = [length, Math.max(end, 2 * length), searching.farthest * Math.max(end, length)];
      const matters = (piece: Piece): boolean =>
        variationOf(piece) > tolerance * leastScale && (piece.to > end || isFine(piece, model.window));
      const jumpsAt = (x: number): boolean => {
        const { re, im } = sampleBeside(curve, [x]);
        return x > length * (1 + 1e-9) && Math.hypot(re[1] - re[0], im[1] - im[0]) > tolerance * leastScale;
      };
      return [0, 1].some((j) => {
        const { pieces, breaks } = survey(curve, edges[j], edges[j + 1], accuracy);
        return pieces.some(matters) || [...breaks, edges[j + 1]].some(jumpsAt);
      });
    } catch (error) {
      // Data that oscillate or overflow far out do change there.
      if (error instanceof HalflineError) return true;
      throw error;
    }
  });
}
