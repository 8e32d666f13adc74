import { clamp, range } from "../support/arrays.js";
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
  const weights = new Float64Array(count);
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
  const stencils = range(0, fine.windowSize).map((n) => interpolationAt(coarse, n * fine.h));
  return range(0, fieldCount).map((field) => {
    let largest = 0;
    const [from, to] = [field * coarse.parts * coarse.size, field * fine.parts * fine.size];
    for (let index = 0; index < Math.min(coarse.times.length, fine.times.length); index++) {
      if (fine.times[index] === 0 || fine.times[index] !== coarse.times[index]) continue;
      const [a, b] = [coarse.frame(index), fine.frame(index)];
      for (let n = 0; n < stencils.length; n++) {
        const { first, weights } = stencils[n];
        const re = weightedSum(a, from + first, weights) - b[to + n];
        const size =
          fine.parts === 1
            ? Math.abs(re)
            : modulus(re, weightedSum(a, from + coarse.size + first, weights) - b[to + fine.size + n]);
        if (!(size <= largest)) largest = size;
      }
    }
    return largest;
  });
}

function modulus(re: number, im: number): number {
  return Math.sqrt(re * re + im * im);
}
