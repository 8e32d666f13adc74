import { clamp, doubles, range } from "../support/arrays.js";
import { derivativeWeights, lagrangeValues } from "../support/polynomials.js";

/** Values on the nodes x = n·h at the stored times. */
export interface Frames {
  h: number;
  /** Nodes in a plane; the last few may lie past the window. */
  size: number;
  windowSize: number;
  /** 2 for complex fields. */
  parts: number;
  times: readonly number[];
  /** The planes of all fields at one of the times, back to back. */
  frame(index: number): Float64Array;
}

const INTERPOLATION_POINTS = 10;
const UNIT_POINTS = range(0, INTERPOLATION_POINTS);

/** The first of the nodes around x, and the weights on them for a derivative at x. */
export function interpolationAt(
  { h, size }: Frames,
  x: number,
  derivative: number = 0,
): { first: number; weights: ArrayLike<number> } {
  const position = x / h;
  if (derivative === 0 && Math.abs(position - Math.round(position)) < 1e-10)
    return { first: Math.min(size - 1, Math.round(position)), weights: [1] };
  const count = Math.min(INTERPOLATION_POINTS, size);
  const first = clamp(Math.floor(position) + 1 - Math.ceil(count / 2), 0, size - count);
  if (derivative > 0)
    return {
      first,
      weights: derivativeWeights(range(0, count), position - first, derivative).map(
        (weight) => weight / h ** derivative,
      ),
    };
  const weights = doubles(count);
  lagrangeValues(UNIT_POINTS, count, position - first, weights);
  return { first, weights };
}

export function weightedSum(values: Float64Array, at: number, weights: ArrayLike<number>): number {
  let total = 0;
  for (let j = 0; j < weights.length; j++) total += weights[j] * values[at + j];
  return total;
}

/**
 * For each field, the largest difference between two runs, at the nodes of `fine` and the times after 0.
 * Interpolating `coarse` puts the error between nodes into the difference too.
 */
export function largestDifferences(coarse: Frames, fine: Frames, fieldCount: number): number[] {
  const { windowSize, parts } = fine;
  // Every node gets the full number of weights, padded with zeros, so that the loop over them has a fixed length.
  const count = Math.min(INTERPOLATION_POINTS, coarse.size);
  const [firsts, table] = [new Int32Array(windowSize), new Float64Array(windowSize * count)];
  for (let n = 0; n < windowSize; n++) {
    const { first, weights } = interpolationAt(coarse, n * fine.h);
    firsts[n] = Math.min(first, coarse.size - count);
    table.set(weights, n * count + first - firsts[n]);
  }
  const misses = new Float64Array(parts * windowSize);
  return range(0, fieldCount).map((field) => {
    let largest = 0;
    for (let index = 0; index < Math.min(coarse.times.length, fine.times.length); index++) {
      if (fine.times[index] === 0) continue;
      for (let part = 0; part < parts; part++) {
        const plane = field * parts + part;
        subtractInterpolated(
          misses.subarray(part * windowSize),
          fine.frame(index).subarray(plane * fine.size),
          coarse.frame(index).subarray(plane * coarse.size),
          firsts,
          table,
        );
      }
      for (let n = 0; n < windowSize; n++) {
        const size = parts === 1 ? Math.abs(misses[n]) : Math.sqrt(misses[n] ** 2 + misses[windowSize + n] ** 2);
        largest = Math.max(largest, size);
      }
    }
    return largest;
  });
}

function subtractInterpolated(
  out: Float64Array,
  fine: Float64Array,
  coarse: Float64Array,
  firsts: Int32Array,
  table: Float64Array,
): void {
  const count = table.length / firsts.length;
  for (let n = 0, w = 0; n < firsts.length; n++) {
    let miss = fine[n];
    for (let at = firsts[n], end = w + count; w < end;) miss -= table[w++] * coarse[at++];
    out[n] = miss;
  }
}
