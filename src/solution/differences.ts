import { lastAtOrBelow, range } from "../support/arrays.js";
import { INTERPOLATION_POINTS } from "../support/interpolation.js";
import { interpolationAt, nodesAt, planeAt, valuesAt, type Frames } from "./frames.js";
import { differenceOfModes } from "./periodic.js";

/** Gives one plane of the coarser frames at the nodes of the finer ones. */
type Interpolation = (index: number, plane: number, places: Float64Array) => Float64Array;

/** Between two even meshes the weights are the same at all times, so they are found once. */
function evenInterpolation(coarse: Frames, { windowSize, h }: Frames): Interpolation {
  // Every node gets the full number of weights, padded with zeros, so that the loop over them has a fixed length.
  const count = INTERPOLATION_POINTS;
  const [firsts, table] = [new Int32Array(windowSize), new Float64Array(windowSize * count)];
  for (let n = 0; n < windowSize; n++) {
    const { first, weights } = interpolationAt(coarse, 0, n * h);
    firsts[n] = Math.min(first, coarse.size - count);
    table.set(weights, n * count + first - firsts[n]);
  }
  const outs = range(0, coarse.parts).map(() => new Float64Array(windowSize));
  return (index, plane) => {
    const [values, out] = [planeAt(coarse, index, plane), outs[plane % coarse.parts]];
    for (let n = 0, w = 0; n < windowSize; n++, w += INTERPOLATION_POINTS) {
      const at = firsts[n];
      // Written out, with two sums that do not wait for each other.
      out[n] =
        table[w] * values[at] +
        table[w + 1] * values[at + 1] +
        table[w + 2] * values[at + 2] +
        table[w + 3] * values[at + 3] +
        table[w + 4] * values[at + 4] +
        (table[w + 5] * values[at + 5] +
          table[w + 6] * values[at + 6] +
          table[w + 7] * values[at + 7] +
          table[w + 8] * values[at + 8] +
          table[w + 9] * values[at + 9]);
    }
    return out;
  };
}

type Stretch = { from: number; to: number };

const isIn = (stretches: readonly Stretch[], x: number): boolean =>
  stretches.some(({ from, to }) => x >= from && x <= to);

function largestDifference(
  places: Float64Array,
  excluded: readonly Stretch[],
  re: Float64Array,
  otherRe: Float64Array,
  im: Float64Array,
  otherIm?: Float64Array,
): number {
  let most = 0;
  for (let n = 0; n < places.length; n++) {
    const real = Math.abs(re[n] - otherRe[n]);
    const imaginary = otherIm ? Math.abs(im[n] - otherIm[n]) : 0;
    if (real + imaginary <= most) continue;
    const size = otherIm ? Math.hypot(real, imaginary) : real;
    // A field may have two values at an interface.
    if (size <= most || (n > 0 && places[n] === places[n - 1]) || places[n] < 0) continue;
    if (excluded.length === 0 || !isIn(excluded, places[n])) most = size;
  }
  return most;
}

/**
 * For each time and field, the largest difference between two runs at the nodes of `fine`. At the start it counts as 0.
 * Interpolating `coarse` puts the error between nodes into the difference too. `excluded` names stretches to leave out.
 */
export function differencesOf(
  coarse: Frames,
  fine: Frames,
  fieldCount: number,
  excluded: (index: number) => Stretch[],
): number[][] {
  const { parts, h, windowSize } = fine;
  const interpolate: Interpolation =
    coarse.meshes || fine.meshes || coarse.isSpectral || coarse.size < INTERPOLATION_POINTS
      ? (...given) => valuesAt(coarse, ...given)
      : evenInterpolation(coarse, fine);
  const even = fine.meshes ? undefined : nodesAt(fine, 0).subarray(0, windowSize);
  // Runs that end at an event end at different times, which are compared with each other.
  const count = Math.min(coarse.times.length, fine.times.length);
  return range(0, count).map((j) => {
    const largest = range(0, fieldCount).fill(0);
    const [own, other] = [fine, coarse].map(({ times }) => (j === count - 1 ? times.length - 1 : j));
    if (fine.times[own] === 0) return largest;
    const [rough, modes] = [coarse.modes?.[other], fine.modes?.[own]];
    if (rough && modes) return largest.map((_, field) => differenceOfModes(rough, modes, field));
    const nodes = nodesAt(fine.meshes ? fine : { ...fine, size: 0 }, own);
    const places = even ?? nodes.subarray(0, lastAtOrBelow(nodes, (windowSize - 1) * h * (1 + 1e-12)) + 1);
    const stretches = excluded(j);
    for (let field = 0; field < fieldCount; field++) {
      const [re, im] = [planeAt(fine, own, parts * field), planeAt(fine, own, parts * (field + 1) - 1)];
      const otherRe = interpolate(other, parts * field, places);
      const otherIm = parts === 2 ? interpolate(other, parts * field + 1, places) : undefined;
      largest[field] = largestDifference(places, stretches, re, otherRe, im, otherIm);
    }
    return largest;
  });
}
