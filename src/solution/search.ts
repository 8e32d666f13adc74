import { doubles, evenPoints, range } from "../support/arrays.js";
import type { Sampler } from "./integral.js";

// Roots and extremes of a real function of x, from samples that are close enough to show them.

const HALVINGS = 52;
/** So many of the highest peaks are closed in on, each so many times by so many points. */
const ZOOM = { peaks: 3, rounds: 9, points: 12 };

/** Where a function changes sign. Values within `noise`, a part of its largest, have no sign, and at an end they are a root. */
export function rootsOf(f: Sampler, places: Float64Array, noise: number): number[] {
  const values = f(places).re;
  const largest = values.reduce(
    (most, value) => (Math.abs(value) < Infinity ? Math.max(most, Math.abs(value)) : most),
    0,
  );
  const clear = range(0, places.length).filter((n) => Math.abs(values[n]) > noise * largest);
  const changes = clear.slice(1).flatMap((n, j) => (values[n] < 0 !== values[clear[j]] < 0 ? [[clear[j], n]] : []));
  const [low, high] = [0, 1].map((side) => Float64Array.from(changes, (pair) => places[pair[side]]));
  let atMiddles: Float64Array = doubles(0);
  for (let halving = 0; halving < HALVINGS && changes.length > 0; halving++) {
    const middles = low.map((x, k) => (x + high[k]) / 2);
    (atMiddles = f(middles).re).forEach(
      (value, k) => ((value < 0 === values[changes[k][1]] < 0 ? high : low)[k] = middles[k]),
    );
  }
  const isEnd = (n: number, inner: number | undefined): boolean =>
    Math.abs(n - (inner ?? NaN)) === 1 && !Number.isNaN(values[n]);
  return [
    ...(isEnd(0, clear[0]) ? [places[0]] : []),
    // A pole changes the sign too.
    ...high.filter((_, k) => Math.abs(atMiddles[k]) <= 2 * largest),
    ...(isEnd(places.length - 1, clear.at(-1)) ? [places[places.length - 1]] : []),
  ];
}

/** The largest value of a function, or with the `sign` −1 the least. */
export function extremeOf(f: Sampler, places: Float64Array, sign: number): number {
  const heightsAt = (points: Float64Array): Float64Array => f(points).re.map((value) => sign * value);
  const heights = heightsAt(places);
  if (heights.some(Number.isNaN)) return NaN;
  const peaks = range(0, places.length)
    .filter((n) => !(heights[n - 1] >= heights[n]) && !(heights[n + 1] > heights[n]))
    .sort((a, b) => heights[b] - heights[a]);
  let best = heights[peaks[0]];
  for (let n of peaks.slice(0, ZOOM.peaks)) {
    for (let [round, points] = [0, places]; round < ZOOM.rounds; round++) {
      points = Float64Array.from(evenPoints(points[n - 1] ?? points[n], points[n + 1] ?? points[n], ZOOM.points));
      const own = heightsAt(points);
      n = own.indexOf(Math.max(...own));
      best = Math.max(best, own[n]);
    }
  }
  return sign * best;
}
