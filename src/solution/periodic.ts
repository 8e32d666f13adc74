import { fourierSum, quickSizeFrom } from "../kernels/fourier.js";
import type { ModelBase } from "../problem/split.js";
import { coefficientOf, exactMultiplier, turnsAt, type Modes } from "../ring/ring.js";
import { synthesized } from "../ring/synthesis.js";
import { doubles, range } from "../support/arrays.js";
import { Cache, perObject } from "../support/cache.js";
import { INTERPOLATION_POINTS } from "../support/interpolation.js";
import { lagrangeValues } from "../support/polynomials.js";
import type { Frames } from "./frames.js";

const refining = {
  /** Between its nodes a ring is read from a grid this many times finer, and of at least so many nodes. */
  factor: 8,
  least: 1024,
  /** So many of those are kept. */
  kept: 16,
  /** A ring whose nodes the solver chose is drawn on this many times as many, and on at least so many. */
  drawn: { factor: 2, least: 128 },
};

/** The values of a field at `size` even nodes, real parts first. */
export function valuesOfModes(modes: Modes, field: number, size: number): Float64Array {
  const [values, grid] = [doubles(2 * size), { isHalf: false, count: size }];
  for (let k = 0; k < size; k++) {
    const turns = turnsAt(grid, k);
    // The shortest wave of a coarser ring is shared between its two directions.
    const isShared = !modes.isHalf && 2 * Math.abs(turns) === modes.count && size > modes.count;
    const own = isShared ? -Math.abs(turns) : turns;
    values[k] = (isShared ? 0.5 : 1) * coefficientOf(modes, field, own, 0);
    values[size + k] = (isShared ? 0.5 : 1) * coefficientOf(modes, field, own, 1);
  }
  return fourierSum(values, 1);
}

/** The coefficients of values at even nodes. */
export function modesOfValues(re: ArrayLike<number>, im: ArrayLike<number> | undefined, count: number): Modes {
  const values = new Float64Array(2 * count);
  for (let n = 0; n < count; n++) {
    values[n] = re[n] / count;
    values[count + n] = (im?.[n] ?? 0) / count;
  }
  return { isHalf: false, count, values: fourierSum(values, -1) };
}

/** The planes of all fields at `size` nodes and the seam, back to back. */
export function planesOfModes(modes: Modes, parts: number, period: number, size: number): Float64Array {
  const fields = modes.values.length / modes.count / 2;
  const planes = new Float64Array(fields * parts * (size + 1));
  for (let field = 0; field < fields; field++) {
    const { re, im } = synthesized(modes, field, 0, period, size);
    for (let part = 0, at = field * parts * (size + 1); part < parts; part++, at += size + 1) {
      planes.set(part === 0 ? re : im, at);
      planes[at + size] = planes[at];
    }
  }
  return planes;
}

export const drawnSizeOf = (nodes: number): number =>
  quickSizeFrom(Math.max(refining.drawn.least, refining.drawn.factor * nodes));

/** Frames on `size` nodes and the seam. They are made from their modes when they are first read. */
export function framesOfModes(
  stored: readonly Modes[],
  times: readonly number[],
  { window, isComplex }: ModelBase,
  size: number,
): Frames {
  const [parts, made]: [number, Float64Array[]] = [isComplex ? 2 : 1, []];
  return {
    h: window / size,
    size: size + 1,
    windowSize: size + 1,
    parts,
    times,
    isSpectral: true,
    modes: stored,
    frame: (index) => (made[index] ??= planesOfModes(stored[index], parts, window, size)),
  };
}

const finePlanes: (frames: Frames) => Cache<string, Float64Array> = perObject(() => new Cache(refining.kept));

/** A derivative of the trigonometric polynomial through the values `own` of a plane, at `size` even nodes. */
function derivativeOn(size: number, { h }: Frames, own: Float64Array, dx: number): Float64Array {
  const count = own.length - 1;
  const modes = modesOfValues(own, undefined, count);
  const { values } = modes;
  for (let k = 0; k < count && dx > 0; k++) {
    const { re, im } = exactMultiplier((2 * Math.PI * turnsAt(modes, k)) / (count * h), dx);
    const real = values[k];
    values[k] = real * re - values[count + k] * im;
    values[count + k] = real * im + values[count + k] * re;
  }
  return (size === count ? fourierSum(values, 1) : valuesOfModes(modes, 0, size)).subarray(0, size);
}

/** The same on a grid so fine that a polynomial through its nodes adds no error. */
function finePlaneOf(frames: Frames, index: number, plane: number, dx: number, own: Float64Array): Float64Array {
  const size = quickSizeFrom(Math.max(refining.least, refining.factor * (own.length - 1)));
  return finePlanes(frames).get(`${index} ${plane} ${dx}`, () => derivativeOn(size, frames, own, dx));
}

const POINTS = range(0, INTERPOLATION_POINTS);
const weights = new Float64Array(INTERPOLATION_POINTS);

/** The trigonometric polynomial through the values `own` of a plane, or its derivative, at some places. */
export function spectralValuesAt(
  frames: Frames,
  [index, plane, dx]: readonly number[],
  own: Float64Array,
  places: ArrayLike<number>,
): Float64Array {
  const out = doubles(places.length);
  let [values, atNodes]: (Float64Array | undefined)[] = [];
  for (let j = 0; j < places.length; j++) {
    const node = places[j] / frames.h;
    if ((dx === 0 || places.length > 1) && Math.abs(node - Math.round(node)) < 1e-11) {
      atNodes ??= dx === 0 ? own : derivativeOn(own.length - 1, frames, own, dx);
      out[j] = atNodes[Math.round(node) % atNodes.length];
      continue;
    }
    const { length } = (values ??= finePlaneOf(frames, index, plane, dx, own));
    const position = (node * length) / (own.length - 1);
    const first = Math.floor(position) + 1 - INTERPOLATION_POINTS / 2;
    lagrangeValues(POINTS, INTERPOLATION_POINTS, position - first, weights);
    for (let k = 0; k < INTERPOLATION_POINTS; k++) out[j] += weights[k] * values[(first + k + length) % length];
  }
  return out;
}

/** A bound on the largest difference between two states of a field: the sum of that in each mode. */
export function differenceOfModes(coarse: Modes, fine: Modes, field: number): number {
  const isHalf = coarse.isHalf && fine.isHalf;
  const most = Math.max(...[coarse, fine].map(({ isHalf: own, count }) => (own ? count : count >> 1)));
  let total = 0;
  for (let turns = isHalf ? 0 : -most; turns <= most; turns++) {
    const re = coefficientOf(fine, field, turns, 0) - coefficientOf(coarse, field, turns, 0);
    const im = coefficientOf(fine, field, turns, 1) - coefficientOf(coarse, field, turns, 1);
    total += (isHalf && turns > 0 ? 2 : 1) * Math.sqrt(re * re + im * im);
  }
  return total;
}
