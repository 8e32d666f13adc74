import { evaluator } from "../expression/evaluate.js";
import { branches, type Coordinate, type Expr } from "../expression/tree.js";
import { largestPart, lastAtOrBelow, planes, sortedDistinct, UNDERFLOW, type Planes } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { HalflineError } from "../support/errors.js";
import { fitLegendre, GAUSS_SIZE, gaussPointsOn, legendreTail, sumLegendre } from "../support/legendre.js";
import { LIMITS } from "../support/limits.js";
import { brief } from "../support/wording.js";

/** Data along one coordinate. */
export interface Curve {
  /** Where the data are infinite, after their start. There `expr` has been made finite. */
  poles?: Pole[];
  expr: Expr;
  along: Coordinate;
  /** The key of the problem that the data come from. */
  key: string;
  /** Where the user's coordinate starts, for messages. */
  origin?: number;
  /** Where to start looking, if the data are infinite at 0. */
  from?: number;
  /** Its errors are measured against at least this. */
  leastScale?: number;
}

/** A Legendre series for the data between two points. */
export interface Piece extends Planes {
  from: number;
  to: number;
}

/** Data grow toward it as this power of the distance. */
export interface Pole {
  at: number;
  power: number;
}

/** Jumps are located to this fraction of the range, and one-sided limits are taken this far from them. */
export const EDGE_GAP = 1e-14;

export function notFinite({ along, key, origin = 0 }: Omit<Curve, "expr">, at: number): HalflineError {
  const place = `${along === "time" ? "time" : "position"} ${brief(origin + at)}`;
  return new HalflineError(
    "bad-data",
    `The ${key} data are not finite at ${place}. Look there for a division by zero, or a root or logarithm of a negative number.`,
    { key },
  );
}

export function sample(curve: Curve, points: ArrayLike<number>): Planes {
  const values = planes(points.length);
  const [x, t] = curve.along === "space" ? [points, 0] : [0, points];
  const bad = evaluator(curve.expr).fill(x, t, points.length, values);
  if (bad >= 0) throw notFinite(curve, points[bad]);
  return values;
}

/** The values just before and just after each place, in pairs. */
export function sampleBeside(curve: Curve, places: readonly number[]): Planes {
  return sample(
    curve,
    places.flatMap((at) => [at * (1 - 100 * EDGE_GAP), at * (1 + 100 * EDGE_GAP)]),
  );
}

export function pieceValue(piece: Piece, part: "re" | "im", at: number): number {
  return sumLegendre(piece[part], (2 * (at - piece.from)) / (piece.to - piece.from) - 1);
}

export interface Fit {
  pieces: Piece[];
  /** The largest magnitude met. */
  scale: number;
}

export interface Accuracy {
  /** Relative to the largest value, or to `leastScale` if that is larger. */
  tolerance: number;
  leastScale?: number;
  mostPieces?: number;
}

/** A computed state is smooth only down to its own error. */
const gridsIn: (expr: Expr) => { noise: number; scale: number }[] = perObject((expr) =>
  branches(expr).flatMap((part) => (part.kind === "data" && part.source.grid) || []),
);

/** A misfit below this part of the scale that halving does not reduce is taken for rounding. */
const NOISE = 1e-10;
const ZERO_SERIES = new Float64Array(GAUSS_SIZE);

/**
 * Halves the intervals between `edges` until a Legendre series matches the curve on each, at its own points, at its
 * ends and at the `probes` within it.
 */
export function fitPieces(
  curve: Curve,
  edges: readonly number[],
  probes: readonly number[],
  { tolerance: asked, leastScale: given = 0, mostPieces = 100_000 }: Accuracy,
): Fit {
  const grids = gridsIn(curve.expr);
  const tolerance = grids.reduce((most, { noise }) => Math.max(most, noise), asked);
  const leastScale = grids.reduce((most, { scale }) => Math.max(most, scale), Math.max(given, curve.leastScale ?? 0));
  const [start, end] = [edges[0], edges[edges.length - 1]];
  const gap = EDGE_GAP * Math.max(Math.abs(start), Math.abs(end));
  const points = sortedDistinct(probes.filter((point) => point >= start && point <= end));
  const known = sample(curve, points);
  const parts: ("re" | "im")[] = evaluator(curve.expr).isReal ? ["re"] : ["re", "im"];
  const fit: Fit = { pieces: [], scale: Math.max(leastScale, largestPart(known)) };

  function misfitAt(piece: Piece, at: number, values: Planes, j: number): number {
    let total = 0;
    for (const part of parts) total += Math.abs(pieceValue(piece, part, at) - values[part][j]);
    return total;
  }

  function misfitOf(piece: Piece, allowed: number): number {
    let worst = legendreTail(piece.re) + legendreTail(piece.im);
    if (worst > allowed) return worst;
    const ends = [edges[lastAtOrBelow(edges, piece.from)] === piece.from ? piece.from + gap : piece.from, piece.to];
    if (edges[lastAtOrBelow(edges, piece.to)] === piece.to) ends[1] -= gap;
    const atEnds = sample(curve, ends);
    worst = Math.max(worst, misfitAt(piece, ends[0], atEnds, 0) / 4, misfitAt(piece, ends[1], atEnds, 1) / 4);
    for (let j = lastAtOrBelow(points, ends[0]) + 1; points[j] < ends[1] && worst <= allowed; j++) {
      worst = Math.max(worst, misfitAt(piece, points[j], known, j) / 4);
    }
    return worst;
  }

  function refine(from: number, to: number, parentMisfit: number): void {
    const values = sample(curve, gaussPointsOn(from, to));
    const piece = { from, to, re: fitLegendre(values.re), im: parts.length > 1 ? fitLegendre(values.im) : ZERO_SERIES };
    fit.scale = Math.max(fit.scale, largestPart(values));
    const misfit = misfitOf(piece, Math.max(tolerance, NOISE) * fit.scale);
    const isRoundingNoise = misfit < UNDERFLOW || (misfit < NOISE * fit.scale && misfit > 0.7 * parentMisfit);
    if (misfit <= tolerance * fit.scale || isRoundingNoise || to - from <= gap / 4) fit.pieces.push(piece);
    else {
      refine(from, (from + to) / 2, misfit);
      refine((from + to) / 2, to, misfit);
    }
    if (fit.pieces.length > Math.min(LIMITS.dataPieces, mostPieces + 2 * edges.length)) {
      throw new HalflineError(
        "limit",
        `The ${curve.key} data vary too fast: resolving them passes the limit on polynomial pieces. Smooth them, or shorten the run.`,
        { key: curve.key },
      );
    }
  }

  for (let j = 1; j < edges.length; j++) refine(edges[j - 1], edges[j], Infinity);
  return fit;
}
