import { Cache } from "../support/cache.js";
import { Complex } from "complex.js";
import { synthesized } from "../ring/synthesis.js";
import { doubles, evenPoints, range, type Planes } from "../support/arrays.js";
import { once } from "../support/cache.js";
import { INTERPOLATION_POINTS } from "../support/interpolation.js";
import { derivativeWeights } from "../support/polynomials.js";
import type { Moment } from "./data.js";
import { interpolationAt, planeAt, weightedSum } from "./frames.js";
import type { Quadrature, Sampler } from "./integral.js";
// On an even mesh, sums over the nodes need no interpolation.

/** Gregory's rule corrects the trapezoidal one at so many nodes at each end. */
const END_NODES = 8;
/** B₂/2!, B₄/4!, …, of the formula of Euler and Maclaurin. */
const BERNOULLI = [1 / 12, -1 / 720, 1 / 30240, -1 / 1209600];
const corrections = once(() => {
  const weights = BERNOULLI.map((_, k) => derivativeWeights(range(0, END_NODES), 0, 2 * k + 1));
  return range(0, END_NODES).map((j) =>
    BERNOULLI.reduce((total, b, k) => total + b * weights[k][j], j === 0 ? -0.5 : 0),
  );
});

const grids = new Cache<string, Float64Array>(8);
const known = new WeakSet<Float64Array>();

/** The nodes of even frames that cover the window, or on a ring, unless `isFine`, those of its modes. Undefined if there are none such. */
export function gridOf(
  { data: { frames, scope, exact, hasOnlyPlaces }, index }: Moment,
  isFine: boolean,
): Float64Array | undefined {
  const [modes, window] = [isFine ? undefined : frames.modes?.[index], scope.extent.space];
  const cells = modes ? (modes.isHalf ? 2 : 1) * modes.count : frames.windowSize - 1;
  const isEven = modes || (!frames.meshes && Math.abs(cells * frames.h - window) < 1e-12 * window);
  if (!isEven || exact || hasOnlyPlaces || cells < 4 * END_NODES) return undefined;
  return grids.get(`${window} ${cells} ${frames.isSpectral}`, () => {
    const grid = Float64Array.from(evenPoints(0, window, cells)).subarray(0, frames.isSpectral ? cells : cells + 1);
    known.add(grid);
    return grid;
  });
}

/** A derivative of a field at some places, if those came from `gridOf` and need no interpolation. */
export function onGrid(
  { data: { frames, scope }, index }: Moment,
  places: Float64Array,
  field: number,
  dx: number,
): Planes | undefined {
  if (!known.has(places)) return undefined;
  if (frames.isSpectral)
    return frames.modes && synthesized(frames.modes[index], field, dx, scope.extent.space, places.length);
  const part = (offset: number): Float64Array => {
    const values = planeAt(frames, index, field * frames.parts + offset);
    if (dx === 0) return values.subarray(0, places.length);
    const [out, half] = [doubles(places.length), INTERPOLATION_POINTS / 2];
    const centred = Float64Array.from(
      derivativeWeights(range(-half, half + 1), 0, dx),
      (weight) => weight / frames.h ** dx,
    );
    for (let n = 0; n < out.length; n++) {
      if (n >= half && n + half < values.length) out[n] = weightedSum(values, n - half, centred);
      else {
        const { first, weights } = interpolationAt(frames, index, places[n], dx);
        out[n] = weightedSum(values, first, weights);
      }
    }
    return out;
  };
  return { re: part(0), im: frames.parts === 2 ? part(1) : doubles(places.length) };
}

/** The sum over every so many nodes up to the `last`, with Gregory's corrections unless they lie on a ring. */
function ruleOn(values: Float64Array, stride: number, last: number, isRing: boolean): number {
  let total = 0;
  for (let n = 0; n <= last; n += stride) total += values[n];
  if (!isRing)
    corrections().forEach((weight, j) => (total += weight * (values[j * stride] + values[last - j * stride])));
  return stride * total;
}

/** The integral over a grid. Its error is judged from every second node. */
export function integrateOnGrid(f: Sampler, grid: Float64Array, isRing: boolean): Quadrature {
  const [{ re, im }, last] = [f(grid), grid.length - 1];
  const even = isRing ? last : last - (last % 2);
  let magnitude = 0;
  for (let n = 0; n <= last; n++) magnitude += Math.abs(re[n]) + Math.abs(im[n]);
  const [a, b] = [re, im].map((part) => ruleOn(part, 1, even, isRing) - ruleOn(part, 2, even, isRing));
  const value = new Complex(ruleOn(re, 1, last, isRing), ruleOn(im, 1, last, isRing)).mul(grid[1]);
  return { value, error: magnitude === 0 ? 0 : Math.hypot(a, b) / magnitude };
}
