import { evaluator } from "../expression/evaluate.js";
import type { Interval } from "../expression/interval.js";
import { branches, USES, type Expr } from "../expression/tree.js";
import { planes } from "../support/arrays.js";
import type { ModelBase } from "./split.js";

// Samples miss a feature that is narrow in x and t at once. Bounds do not: a box is halved for as long as the bound
// on a formula there is much wider than what its samples show.

/** A point in a feature that even samples do not show. */
export interface Landmark {
  x: number;
  t: number;
}

interface Box {
  sides: [x: Interval, t: Interval];
  /** The widths of the bound and of the samples' range, and the sample furthest from their middle one. */
  bound: number;
  seen: number;
  extreme: Landmark;
}

const searching = {
  /** Samples along a side, the ends included. */
  samples: 4,
  /** Bounds overestimate, so one may be this many times the samples' range. */
  slack: 4,
  /** A feature below this part of the largest range seen is of no account. */
  negligible: 1e-9,
  /** A feature counts as hidden if the first samples show less than this part of it. */
  hidden: 0.1,
  /** For each term: the most boxes, the most landmarks, and the smallest side as a part of its coordinate. */
  mostBoxes: 400,
  mostLandmarks: 4,
  narrowest: 1e-9,
  /** On a half-line the search goes on for this many windows. */
  farthest: 1000,
};

function boxOf(expr: Expr, sides: Box["sides"]): Box {
  const { samples } = searching;
  const [places, times] = sides.map(([low, high], k) =>
    Array.from(
      { length: samples * samples },
      (_, j) => low + ((high - low) * (k ? j % samples : Math.floor(j / samples))) / (samples - 1),
    ),
  );
  const values = planes(places.length);
  evaluator(expr).fill(places, times, places.length, values);
  const rangeOf = (part: Float64Array): number => Math.max(...part) - Math.min(...part);
  const sizes = values.re.map((re, j) => re + values.im[j]);
  const middle = sizes.toSorted()[sizes.length >> 1];
  const furthest = sizes.reduce(
    (best, size, j) => (Math.abs(size - middle) > Math.abs(sizes[best] - middle) ? j : best),
    0,
  );
  const bound = evaluator(expr)
    .bounds(sides)
    .reduce((total, [low, high]) => total + high - low, 0);
  return {
    sides,
    bound,
    seen: rangeOf(values.re) + rangeOf(values.im),
    extreme: { x: places[furthest], t: times[furthest] },
  };
}

/** The two halves of a box, across the side that narrows the bounds more. */
function halves(expr: Expr, { sides }: Box, whole: Box["sides"]): Box[] {
  const options = [USES.space, USES.time].flatMap((uses, k) => {
    const [low, high] = sides[k];
    if (!(expr.uses & uses) || high - low < searching.narrowest * high) return [];
    const parts = [[low, (low + high) / 2] as const, [(low + high) / 2, high] as const].map(
      (side) => sides.with(k, side) as Box["sides"],
    );
    const widths = parts.map((part) =>
      evaluator(expr)
        .bounds(part)
        .reduce((total, [a, b]) => total + b - a, 0),
    );
    return [{ parts, width: widths[0] + widths[1], share: (high - low) / (whole[k][1] - whole[k][0]) }];
  });
  const [best] = options.sort((a, b) =>
    a.width < 0.9 * b.width ? -1 : b.width < 0.9 * a.width ? 1 : b.share - a.share,
  );
  return best?.parts.map((part) => boxOf(expr, part)) ?? [];
}

function search(expr: Expr, whole: Box["sides"]): Landmark[] {
  const root = boxOf(expr, whole);
  const [open, settled]: Box[][] = [[root], []];
  let largest = root.seen || 0;
  for (let count = 0; open.length > 0 && count < searching.mostBoxes; count++) {
    // The widest finite bound first, and of equal ones the newest, so that the search closes in on a peak.
    const rank = ({ bound }: Box): number => (bound < Infinity ? bound : 0);
    const [box] = open.splice(
      open.reduce((best, each, j) => (rank(each) >= rank(open[best]) ? j : best), 0),
      1,
    );
    if (box.bound < Infinity) largest = Math.max(largest, box.seen || 0);
    if (box.bound <= searching.slack * box.seen) settled.push(box);
    else if (!(box.bound <= searching.negligible * largest)) open.push(...halves(expr, box, whole));
  }
  const found: Box[] = [];
  for (const box of settled
    .filter(({ seen }) => seen < Infinity && searching.hidden * seen > (root.seen || 0))
    .sort((a, b) => b.seen - a.seen)) {
    const isNear = (other: Box): boolean =>
      box.sides.every(([low, high], k) => Math.max(low - other.sides[k][1], other.sides[k][0] - high) <= high - low);
    if (found.length < searching.mostLandmarks && !found.some(isNear)) found.push(box);
  }
  return found.map(({ extreme }) => extreme);
}

/** Points in the hidden features of a coefficient. Each term is searched alone, so that a larger one cannot hide it. */
export function landmarksOf(coefficient: Expr, { window, time, hasRightEnd }: ModelBase): Landmark[] {
  const isSum = ({ kind }: Expr): boolean => kind === "add" || kind === "sub";
  const canBeNarrow = (expr: Expr): boolean =>
    branches(expr).some(
      ({ kind, uses, args }) =>
        uses !== 0 &&
        (kind === "div"
          ? args[1].uses !== 0
          : ["call", "min", "max", "data"].includes(kind) ||
            (kind === "pow" && !(args[1].kind === "constant" && args[1].value.re > 0))),
    );
  const terms = [coefficient, ...branches(coefficient).flatMap((part) => (isSum(part) ? part.args : []))].filter(
    (term) => !isSum(term) && term.uses === coefficient.uses && canBeNarrow(term),
  );
  const stretches: Interval[] =
    hasRightEnd || !(coefficient.uses & USES.space)
      ? [[0, window]]
      : [
          [0, window],
          [window, searching.farthest * window],
        ];
  return [...new Set(terms)].flatMap((term) => stretches.flatMap((stretch) => search(term, [stretch, [0, time]])));
}
