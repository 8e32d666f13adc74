import { differentiate } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { branches, call, constant, mul, sub, USES, type Coordinate, type Expr } from "../expression/tree.js";
import { evenPoints, largestPart, planes, range, sortedDistinct } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { gaussPointsOn } from "../support/legendre.js";
import { EDGE_GAP, fitPieces, notFinite, sample, type Accuracy, type Curve, type Fit, type Piece } from "./pieces.js";

/** Where data are not smooth. */
export interface Roughness {
  /** Jumps and kinks. */
  breaks: number[];
  /** Rows of tables, where only the curvature jumps. */
  knots: number[];
}

const FORMULA_PROBES = 96;
/** The parts of the range at which to probe beside a landmark, unless there are more landmarks than this. */
const SURROUNDING = range(3, 16).map((j) => 4 ** -j);
const MOST_SURROUNDED = 64;
/** A function is a black box: a pulse narrower than the range over this number can go unseen. */
const FUNCTION_PROBES = 50_000;

function valuesOf(expr: Expr, along: Coordinate, points: readonly number[]): Float64Array {
  const values = planes(points.length);
  evaluator(expr).fill(along === "space" ? points : 0, along === "time" ? points : 0, points.length, values);
  return values.re;
}

/** [a, b] if an expression of one coordinate is a + b·s. */
export const affineForm: (expr: Expr) => number[] | undefined = perObject((expr) => {
  const isArithmetic = branches(expr).every(({ kind }) =>
    ["constant", "space", "time", "add", "sub", "mul", "div"].includes(kind),
  );
  const slope = isArithmetic ? differentiate(expr, expr.uses & USES.space ? "space" : "time") : undefined;
  return slope?.kind === "constant" ? [evaluator(expr).at(0, 0).re, slope.value.re] : undefined;
});

/** Where the argument of some data takes these values, if it is affine. */
function placesOf({ args }: Expr, values: Float64Array): number[] {
  const [offset, slope] = affineForm(args[0]) ?? [NaN, NaN];
  return Array.from(values, (value) => (value - offset) / slope);
}

/** Where the real part of an expression changes sign, between the points that `grid` gives. */
function zerosOf(expr: Expr, along: Coordinate, grid: () => number[]): number[] {
  const affine = affineForm(expr);
  if (affine) return [-affine[0] / affine[1]];
  const points = grid();
  const values = valuesOf(expr, along, points);
  const changes: number[] = [];
  for (let j = 1; j < points.length; j++) if (values[j - 1] < 0 !== values[j] < 0) changes.push(j);
  const [low, high] = [changes.map((j) => points[j - 1]), changes.map((j) => points[j])];
  for (let halving = 0; halving < 56 && changes.length > 0; halving++) {
    const middle = low.map((point, k) => (point + high[k]) / 2);
    valuesOf(expr, along, middle).forEach(
      (value, k) => ((value < 0 === values[changes[k]] < 0 ? high : low)[k] = middle[k]),
    );
  }
  return high;
}

export function isFunction(expr: Expr): boolean {
  return expr.kind === "data" && !expr.source.knots && !expr.source.grid;
}

/** The expression whose change of sign makes this operation jump or kink. */
export const switchOf: (expr: Expr) => Expr | undefined = perObject((expr) => {
  if (expr.kind === "min" || expr.kind === "max") return sub(expr.args[0], expr.args[1]);
  if (expr.kind !== "call") return undefined;
  if (expr.name === "floor") return call("sin", mul(constant(Math.PI), expr.args[0]));
  return expr.name === "step" || ((expr.name === "sign" || expr.name === "abs") && evaluator(expr.args[0]).isReal)
    ? expr.args[0]
    : undefined;
});

const varyingBranches: (expr: Expr) => Expr[] = perObject((expr) => branches(expr).filter(({ uses }) => uses !== 0));

/**
 * Probes that no feature of a formula can hide between. A narrow pulse, such as exp(-((t - 5)/1e-6)^2), sits on a zero
 * of one of its sums or waves, so those zeros are probed as well as an even grid.
 */
export function probesFor(
  { expr, along }: Curve,
  from: number,
  to: number,
  intervals: number = FORMULA_PROBES,
): number[] {
  if (expr.uses === 0) return [from];
  const parts = varyingBranches(expr);
  const grid = evenPoints(from, to, intervals);
  const canVanish = (part: Expr): boolean =>
    part.kind === "add" || part.kind === "sub" || (part.kind === "call" && ["sin", "cos"].includes(part.name));
  const zeros = [from];
  for (const part of parts) if (canVanish(part)) for (const zero of zerosOf(part, along, () => grid)) zeros.push(zero);
  const landmarks = sortedDistinct(zeros);
  const probes = parts.some(isFunction) ? evenPoints(from, to, FUNCTION_PROBES) : grid;
  for (const part of parts)
    if (part.kind === "data" && part.source.grid)
      for (const x of placesOf(part, part.source.grid.nodes)) probes.push(x);
  for (const point of landmarks) {
    if (!(point >= from && point <= to)) continue;
    probes.push(point);
    // An odd pulse vanishes at its landmark, so look to both sides at every scale.
    if (landmarks.length <= MOST_SURROUNDED)
      for (const part of SURROUNDING) probes.push(point + part * (to - from), point - part * (to - from));
  }
  return probes;
}

function inside(points: readonly number[], from: number, to: number): number[] {
  const gap = 8 * EDGE_GAP * Math.max(to, -from);
  return sortedDistinct(
    points.filter((point) => point > from + gap && point < to - gap),
    gap,
  );
}

function edgesOf({ breaks, knots }: Roughness, from: number, to: number): number[] {
  return [from, ...inside([...breaks, ...knots], from, to), to];
}

/** A black box shows a jump or kink as a run of tiny pieces that close in on it. */
function singularPoints(pieces: readonly Piece[], edges: readonly number[]): number[] {
  const width = (piece: Piece): number => piece.to - piece.from;
  const tiny = 1e-6 * (edges[edges.length - 1] - edges[0]);
  const narrowest: Piece[] = [];
  pieces.forEach((piece, j) => {
    if (width(piece) > tiny) return;
    if (j === 0 || width(pieces[j - 1]) > tiny) narrowest.push(piece);
    else if (width(piece) < width(narrowest[narrowest.length - 1])) narrowest[narrowest.length - 1] = piece;
  });
  const isNew = (piece: Piece): boolean => edges.every((edge) => Math.abs(edge - piece.from) > 4 * width(piece));
  return narrowest.filter(isNew).map((piece) => (piece.from + piece.to) / 2);
}

/** Refuses data that run off to infinity where a denominator changes sign. */
function checkPoles(curve: Curve, from: number, to: number): void {
  const grid = evenPoints(from, to, 32);
  // Sampling also refuses data that are not finite on the grid.
  const typical = largestPart(sample(curve, grid));
  for (const { kind, args } of varyingBranches(curve.expr)) {
    const isInverse = kind === "pow" && args[1].kind === "constant" && args[1].value.re < 0;
    let bottom = kind === "div" ? args[1] : isInverse ? args[0] : undefined;
    while (bottom?.kind === "pow") bottom = bottom.args[0];
    if (!bottom?.uses) continue;
    for (const zero of inside(
      zerosOf(bottom, curve.along, () => grid),
      from,
      to,
    )) {
      if (largestPart(sample(curve, [zero + EDGE_GAP * to])) > 1e9 * typical + Number.MIN_VALUE && typical > 0)
        throw notFinite(curve, zero);
    }
  }
}

/** Finds the jumps, kinks and table rows of a curve, strictly between two points. */
export function findRoughness(curve: Curve, from: number, to: number): Roughness {
  let breaks: number[] = [];
  let knots: number[] = [];
  const fitOf = (part: Curve, tolerance: number): Piece[] =>
    fitPieces(part, edgesOf({ breaks, knots }, from, to), probesFor(part, from, to), { tolerance }).pieces;
  checkPoles(curve, from, to);
  for (const part of varyingBranches(curve.expr)) {
    const argument = switchOf(part);
    if (argument) {
      const grid = (): number[] => {
        const inner = { ...curve, expr: argument };
        const points = [
          ...probesFor(inner, from, to),
          ...fitOf(inner, 1e-8).flatMap((piece) => [piece.from, ...gaussPointsOn(piece.from, piece.to)]),
        ];
        return sortedDistinct(points.filter((point) => point >= from && point <= to));
      };
      breaks = breaks.concat(zerosOf(argument, curve.along, grid));
    } else if (part.kind === "data" && part.source.knots) {
      knots = knots.concat(placesOf(part, part.source.knots));
    } else if (part.kind === "data" && part.source.grid)
      breaks = breaks.concat(
        placesOf(
          part,
          part.source.grid.nodes.filter((node, n, all) => node === all[n + 1]),
        ),
      );
  }
  if (varyingBranches(curve.expr).some(isFunction))
    breaks = breaks.concat(singularPoints(fitOf(curve, 1e-10), edgesOf({ breaks, knots }, from, to)));
  return { breaks: inside(breaks, from, to), knots: inside(knots, from, to) };
}

export function mergeRoughness(all: readonly Roughness[], to: number): Roughness {
  if (all.every(({ breaks, knots }) => breaks.length + knots.length === 0)) return { breaks: [], knots: [] };
  return {
    breaks: inside(
      all.flatMap(({ breaks }) => breaks),
      0,
      to,
    ),
    knots: inside(
      all.flatMap(({ knots }) => knots),
      0,
      to,
    ),
  };
}

/** A curve as polynomial pieces, which end at its rough points. */
export function survey(curve: Curve, from: number, to: number, accuracy: Accuracy): Fit & Roughness {
  const roughness = findRoughness(curve, from, to);
  const { pieces, scale } = fitPieces(curve, edgesOf(roughness, from, to), probesFor(curve, from, to), accuracy);
  return { pieces, scale, ...roughness };
}

/** The largest branches of an expression that vary and hold no table. */
export function formulasIn(expr: Expr): Expr[] {
  const hasTable = branches(expr).some((part) => part.kind === "data" && part.source.knots);
  return hasTable ? expr.args.flatMap(formulasIn) : expr.uses === 0 ? [] : [expr];
}
