import { clamp, doubles, lastAtOrBelow, range } from "./arrays.js";
import { derivativeWeights, factorial } from "./polynomials.js";

/** Values between nodes come from the polynomial through this many. */
export const INTERPOLATION_POINTS = 10;
/** A layer within the cell at an end is all error, and makes terms of about this many times less. */
const AT_END = 10;

let table = new Float64Array(0);

/**
 * Newton's divided differences of the values at `count` nodes: f[x_i..x_{i+k}] is at k·count + i, for k below `levels`.
 * The array is shared, and holds until the next call.
 */
export function dividedDifferences(x: Float64Array, values: Float64Array, levels: number): Float64Array {
  const count = x.length;
  if (table.length < levels * count) table = new Float64Array(2 * levels * count);
  const differences = table;
  differences.set(values);
  for (let k = 1; k < levels; k++) {
    for (let i = 0, at = (k - 1) * count, before = differences[at]; i < count - k; i++, at++) {
      const next = differences[at + 1];
      differences[at + count] = (next - before) / (x[i + k] - x[i]);
      before = next;
    }
  }
  return differences;
}

/** Interpolates from the rising nodes `x` to the rising `places`: the values, or a derivative. Each takes the `most` nodes around it. */
export function resample(
  x: Float64Array,
  values: Float64Array,
  places: Float64Array,
  out: Float64Array,
  derivative: number = 0,
  most: number = INTERPOLATION_POINTS,
): void {
  const count = x.length;
  const points = Math.min(most, count);
  const differences = dividedDifferences(x, values, points);
  const [taylor, factor] = [doubles(derivative + 1), factorial(derivative)];
  for (let n = 0, cell = 0; n < places.length; n++) {
    const place = places[n];
    while (cell < count - 1 && x[cell + 1] <= place) cell++;
    const first = clamp(cell + 1 - (points >> 1), 0, count - points);
    let value = differences[(points - 1) * count + first];
    if (derivative > 0) {
      // Horner's rule, carried along for the Taylor coefficients.
      taylor.fill(0)[0] = value;
      for (let k = points - 2; k >= 0; k--) {
        const offset = place - x[first + k];
        for (let d = derivative; d > 0; d--) taylor[d] = taylor[d] * offset + taylor[d - 1];
        taylor[0] = taylor[0] * offset + differences[k * count + first];
      }
      out[n] = taylor[derivative] * factor;
      continue;
    }
    for (let k = points - 2; k >= 0; k--) value = value * (place - x[first + k]) + differences[k * count + first];
    out[n] = place === x[cell] ? values[cell] : value;
  }
}

/**
 * What `resample` adds to the true values, judged by the terms that one more node on each side would bring. In the cell at
 * an end those terms fall slowly, since a layer may lie within it, and so they count more.
 */
export function interpolationErrors(
  x: Float64Array,
  values: Float64Array,
  places: Float64Array,
  out: Float64Array,
): void {
  const [count, points] = [x.length, INTERPOLATION_POINTS];
  const differences = dividedDifferences(x, values, points + 2);
  for (let n = 0, cell = 0; n < places.length; n++) {
    const place = places[n];
    while (cell < count - 2 && x[cell + 1] <= place) cell++;
    const first = clamp(cell + 1 - (points >> 1), 0, count - points);
    const wider = clamp(first - 1, 0, count - points - 2);
    // The first node to be added, with the start of the nodes that there then are.
    const added = wider < first ? first - 1 : first + points;
    const start = Math.min(first, added);
    let product = cell === 0 || cell === count - 2 ? -AT_END : -1;
    for (let k = 0; k < points; k++) product *= place - x[first + k];
    out[n] =
      product * (differences[points * count + start] + (place - x[added]) * differences[(points + 1) * count + wider]);
  }
}

/** The first of the nodes around x, and their weights for a derivative there. No weights cross a node that stands twice. */
export function interpolationOn(
  nodes: Float64Array,
  x: number,
  derivative: number,
): { first: number; weights: ArrayLike<number> } {
  const cell = clamp(lastAtOrBelow(nodes, x), 0, nodes.length - 2);
  let [first, last] = [cell, cell + 1];
  for (let turn = 0; turn < 2 * INTERPOLATION_POINTS && last - first + 1 < INTERPOLATION_POINTS; turn++) {
    if (turn % 2 === 0 && nodes[first - 1] < nodes[first]) first--;
    if (turn % 2 === 1 && nodes[last + 1] > nodes[last]) last++;
  }
  const width = nodes[cell + 1] - nodes[cell];
  const offsets = range(first, last + 1).map((n) => (nodes[n] - x) / width);
  return { first, weights: derivativeWeights(offsets, 0, derivative).map((weight) => weight / width ** derivative) };
}
