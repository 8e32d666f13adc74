import { nodesWithin } from "../lattice/mesh.js";
import type { WholeState } from "../problem/snapshot.js";
import type { ModelBase } from "../problem/split.js";
import type { Modes } from "../ring/ring.js";
import { clamp, doubles, lastAtOrBelow, range } from "../support/arrays.js";
import { INTERPOLATION_POINTS, interpolationOn, resample } from "../support/interpolation.js";
import type { Frame } from "../support/output.js";
import { derivativeWeights, lagrangeValues } from "../support/polynomials.js";
import { spectralValuesAt } from "./periodic.js";

/** Values at the stored times: on the nodes x = n·h, or else on each time's own mesh. */
export interface Frames {
  h: number;
  /** Nodes in a plane of the even mesh; the last few may lie past the window. */
  size: number;
  windowSize: number;
  /** 2 for complex fields. */
  parts: number;
  times: readonly number[];
  /** The nodes at each time. One that stands twice is an interface, which no interpolation crosses. */
  meshes?: readonly Float64Array[];
  /** True on a ring whose values between the even nodes are those of its Fourier modes; and those, if they were kept. */
  isSpectral?: boolean;
  modes?: readonly Modes[];
  /** The planes of all fields at one of the times, back to back. */
  frame(index: number): Float64Array;
}

/** The even grid of a solution with its own meshes has its finest spacing, within these bounds on the intervals. */
const DRAWING = { least: 100, most: 2000 };

function drawingIntervals(meshes: readonly Float64Array[], times: readonly number[], window: number): number {
  let finest = window;
  for (let index = times[0] === 0 && times.length > 1 ? 1 : 0; index < meshes.length; index++) {
    const x = meshes[index];
    for (let n = 1; n < x.length && x[n - 1] < window; n++)
      if (x[n] > x[n - 1] && x[n] - x[n - 1] < finest) finest = x[n] - x[n - 1];
  }
  return clamp(DRAWING.least * Math.ceil(window / finest / DRAWING.least), DRAWING.least, DRAWING.most);
}

export function nodesAt({ meshes, h, size }: Frames, index: number): Float64Array {
  if (meshes) return meshes[index];
  const nodes = doubles(size);
  for (let n = 0; n < size; n++) nodes[n] = n * h;
  return nodes;
}

export function planeAt(frames: Frames, index: number, plane: number): Float64Array {
  const size = frames.meshes?.[index].length ?? frames.size;
  return frames.frame(index).subarray(plane * size, (plane + 1) * size);
}

/** A plane's values, or a derivative, at rising places. */
export function valuesAt(
  frames: Frames,
  index: number,
  plane: number,
  places: Float64Array,
  dx: number = 0,
): Float64Array {
  if (frames.isSpectral) return spectralValuesAt(frames, [index, plane, dx], planeAt(frames, index, plane), places);
  const [x, values, out] = [nodesAt(frames, index), planeAt(frames, index, plane), doubles(places.length)];
  for (let first = 0, done = 0; done < places.length;) {
    let end = first + 1;
    while (end < x.length && x[end] > x[end - 1]) end++;
    const until = end === x.length ? places.length : Math.max(done, lastAtOrBelow(places, x[end]) + 1);
    resample(
      x.subarray(first, end),
      values.subarray(first, end),
      places.subarray(done, until),
      out.subarray(done, until),
      dx,
    );
    [first, done] = [end, until];
  }
  return out;
}

const UNIT_POINTS = range(0, INTERPOLATION_POINTS);

/** The first of the nodes around x, and the weights on them for a derivative at x. */
export function interpolationAt(
  { h, size, meshes }: Frames,
  index: number,
  x: number,
  derivative: number = 0,
): { first: number; weights: ArrayLike<number> } {
  if (meshes) return interpolationOn(meshes[index], x, derivative);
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

/** The state whose planes, on the nodes x, lie back to back. */
export function stateOfPlanes(fields: readonly string[], x: Float64Array, planes: Float64Array): WholeState {
  const parts = planes.length / x.length / fields.length;
  const plane = (index: number): number[] => Array.from(planes.subarray(index * x.length, (index + 1) * x.length));
  const values = fields.map((name, field) => [
    name,
    { re: plane(parts * field), im: parts === 2 ? plane(2 * field + 1) : undefined },
  ]);
  return { x: Array.from(x), values: Object.fromEntries(values), rates: {} };
}

/** The frames of a moving mesh. They are drawn on an even grid: of a given spacing, or else of their own finest. */
export function framesOn(
  stored: readonly Required<Frame>[],
  times: readonly number[],
  { window, isComplex }: ModelBase,
  spacing?: number,
): Frames {
  const meshes = stored.map(({ x }) => x);
  const h = spacing ?? window / drawingIntervals(meshes, times, window);
  const size = nodesWithin(window, h);
  return { h, size, windowSize: size, parts: isComplex ? 2 : 1, times, meshes, frame: (index) => stored[index].values };
}

/** Frames like these, of other times. */
export function withFrames(like: Frames, times: readonly number[], frameAt: (index: number) => Frame): Frames {
  const stored = times.map((_, index) => frameAt(index));
  const meshes = like.meshes && stored.map(({ x }) => x as Float64Array);
  return { ...like, times, meshes, modes: undefined, frame: (index) => stored[index].values };
}

/** Some of the frames. */
export function pickFrames(frames: Frames, indices: readonly number[]): Frames {
  const picked = <Item>(all: readonly Item[]): Item[] => indices.map((index) => all[index]);
  const { times, meshes, modes, frame } = frames;
  return {
    ...frames,
    times: picked(times),
    meshes: meshes && picked(meshes),
    modes: modes && picked(modes),
    frame: (j) => frame(indices[j]),
  };
}

/** A number for each field, by name. */
export function byName(fields: readonly string[], values: readonly number[]): Record<string, number> {
  return Object.fromEntries(fields.map((name, field) => [name, values[field]]));
}
