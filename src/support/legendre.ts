import { doubles, range } from "./arrays.js";

/** Points of the Gauss–Legendre rule on [−1, 1], and terms of the Legendre series fitted to them. */
export const GAUSS_SIZE = 16;

function legendreValues(x: number): number[] {
  const values = [1, x];
  for (let m = 1; m < GAUSS_SIZE; m++) values.push(((2 * m + 1) * x * values[m] - m * values[m - 1]) / (m + 1));
  return values;
}

function topSlope(x: number): number {
  const values = legendreValues(x);
  return (GAUSS_SIZE * (values[GAUSS_SIZE - 1] - x * values[GAUSS_SIZE])) / (1 - x * x);
}

export const GAUSS_POINTS: Float64Array = Float64Array.from(range(0, GAUSS_SIZE), (j) => {
  let x = -Math.cos((Math.PI * (j + 0.75)) / (GAUSS_SIZE + 0.5));
  for (let iteration = 0; iteration < 5; iteration++) x -= legendreValues(x)[GAUSS_SIZE] / topSlope(x);
  return x;
});

export const GAUSS_WEIGHTS: Float64Array = GAUSS_POINTS.map((x) => 2 / ((1 - x * x) * topSlope(x) ** 2));

/** Row m takes the values at the Gauss points to the coefficient of P_m. */
export const TO_LEGENDRE: Float64Array = new Float64Array(GAUSS_SIZE * GAUSS_SIZE);
GAUSS_POINTS.forEach((x, j) => {
  const values = legendreValues(x);
  for (let m = 0; m < GAUSS_SIZE; m++) TO_LEGENDRE[m * GAUSS_SIZE + j] = (m + 0.5) * GAUSS_WEIGHTS[j] * values[m];
});

export function gaussPointsOn(from: number, to: number): Float64Array {
  const points = doubles(GAUSS_SIZE);
  for (let j = 0; j < GAUSS_SIZE; j++) points[j] = from + ((to - from) * (1 + GAUSS_POINTS[j])) / 2;
  return points;
}

/** The Legendre series through values at the Gauss points. */
export function fitLegendre(values: ArrayLike<number>): Float64Array {
  const series = doubles(GAUSS_SIZE);
  for (let m = 0; m < GAUSS_SIZE; m++) {
    let sum = 0;
    for (let j = 0; j < GAUSS_SIZE; j++) sum += TO_LEGENDRE[m * GAUSS_SIZE + j] * (values[j] - values[0]);
    series[m] = sum;
  }
  series[0] += values[0];
  return series;
}

/** The size of the last two terms, which measures what the series leaves out. */
export function legendreTail(series: Float64Array): number {
  return Math.abs(series[GAUSS_SIZE - 1]) + Math.abs(series[GAUSS_SIZE - 2]);
}

const RISE = Float64Array.from(range(0, GAUSS_SIZE), (m) => (2 * m + 1) / (m + 1));
const FALL = Float64Array.from(range(0, GAUSS_SIZE), (m) => (m + 1) / (m + 2));

/** Clenshaw's recurrence. */
export function sumLegendre(series: Float64Array, x: number): number {
  let next = 0;
  let afterNext = 0;
  for (let m = GAUSS_SIZE - 1; m >= 0; m--) {
    const current = series[m] + RISE[m] * x * next - FALL[m] * afterNext;
    afterNext = next;
    next = current;
  }
  return next;
}

export function differentiateLegendre(series: Float64Array): Float64Array {
  const slope = new Float64Array(GAUSS_SIZE);
  for (let m = GAUSS_SIZE - 2; m >= 0; m--) {
    slope[m] = (2 * m + 1) * (series[m + 1] + (m + 2 < GAUSS_SIZE ? slope[m + 2] / (2 * m + 5) : 0));
  }
  return slope;
}

/** The Gauss rule on each panel between `edges`. */
export function integrate(
  f: (x: number) => { re: number; im: number },
  edges: readonly number[],
): { re: number; im: number } {
  const total = { re: 0, im: 0 };
  for (let panel = 1; panel < edges.length; panel++) {
    gaussPointsOn(edges[panel - 1], edges[panel]).forEach((x, j) => {
      const [{ re, im }, weight] = [f(x), (GAUSS_WEIGHTS[j] * (edges[panel] - edges[panel - 1])) / 2];
      total.re += weight * re;
      total.im += weight * im;
    });
  }
  return total;
}
