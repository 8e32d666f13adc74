import { doubles, listOf } from "../support/arrays.js";
import { resample } from "../support/interpolation.js";

/** The points of a stretch of nodes that is even in ξ. Neighbouring segments both have a node where they meet. */
export interface Segment {
  first: number;
  last: number;
}

/** A mesh x = X(ξ), with ξ the index of a point. Each segment has `reach` ghost points on both sides. */
export interface Mesh {
  x: Float64Array;
  segments: readonly Segment[];
  reach: number;
}

/** The fewest cells in a segment: the formulas for its ghosts need as many. */
export const LEAST_CELLS = 12;

export function nodesIn(values: Float64Array, { first, last }: Segment): Float64Array {
  return values.subarray(first, last + 1);
}

/** Fills the ghosts by reflection through the end nodes, so that places and velocities continue smoothly. */
export function reflect({ segments, reach }: Mesh, values: Float64Array): void {
  for (const { first, last } of segments) {
    for (let k = 1; k <= reach; k++) {
      values[first - k] = 2 * values[first] - values[first + k];
      values[last + k] = 2 * values[last] - values[last - k];
    }
  }
}

/** The mesh with these nodes in its segments. */
export function meshOf(nodes: readonly ArrayLike<number>[], reach: number): Mesh {
  const x = doubles(nodes.reduce((size, { length }) => size + length + 2 * reach, 0));
  let next = reach;
  const segments = listOf(nodes, (own) => {
    const first = next;
    x.set(own, first);
    next += own.length + 2 * reach;
    return { first, last: first + own.length - 1 };
  });
  const mesh = { x, segments, reach };
  reflect(mesh, x);
  return mesh;
}

export function nodeCount({ x, segments, reach }: Mesh): number {
  return x.length - 2 * reach * segments.length;
}

/** Whether two meshes differ only in the places of their points. */
export function hasSamePoints(a: Mesh, b: Mesh): boolean {
  return a.segments.every(({ last }, s) => last === b.segments[s].last);
}

/** Never for the outermost points: after one read past an end, V8 boxes the numbers in every loop that calls this. */
export function spacingAt(x: Float64Array, point: number): number {
  return (x[point + 1] - x[point - 1]) / 2;
}

/** Averages each value with its neighbours, `passes` times, and keeps the ends: a Gaussian of variance passes/2. */
export function smooth(values: Float64Array, passes: number): void {
  const last = values.length - 1;
  // Two passes at a time, with the values past the ends reflected through them.
  for (let pass = 0; pass < passes; pass += 2) {
    let a = 2 * values[0] - values[1];
    let b = values[0];
    let c = values[1];
    let d = values[2];
    const beyond = 2 * values[last] - values[last - 1];
    for (let n = 1; n < last; n++) {
      const e = n + 2 > last ? beyond : values[n + 2];
      values[n] = c + 0.25 * (d - c - (c - b)) + 0.0625 * (e - c - (c - a));
      a = b;
      b = c;
      c = d;
      d = e;
    }
  }
}

/** Fills `out` at the `places`, from the values at the nodes `x`. */
type Reader = (x: Float64Array, values: Float64Array, places: Float64Array, out: Float64Array) => void;

/** A plane on another mesh with the same segments: the values, or what else is `read` from them. Its ghosts are left at zero. */
export function transferred(from: Mesh, values: Float64Array, to: Mesh, read: Reader = resample): Float64Array {
  const out = doubles(to.x.length);
  from.segments.forEach((segment, s) => {
    const target = to.segments[s];
    read(nodesIn(from.x, segment), nodesIn(values, segment), nodesIn(to.x, target), nodesIn(out, target));
  });
  return out;
}
