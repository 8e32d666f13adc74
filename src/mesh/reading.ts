import type { Jet } from "../problem/initial.js";
import { clamp, doubles, lastAtOrBelow } from "../support/arrays.js";
import { INTERPOLATION_POINTS } from "../support/interpolation.js";
import { derivativeWeights } from "../support/polynomials.js";
import { nodesIn, type Segment } from "./mesh.js";
import type { State } from "./state.js";

/** Nodes kept past the window, for centred interpolation at its edge. */
const MARGIN = INTERPOLATION_POINTS / 2 + 1;

/** The derivatives of a state at x, or at the place that a leaf names. */
export function jetOf({ mesh, values, rates }: State, parts: number, x: number): Jet {
  return ({ field, dx, dt, place }) => {
    const at = typeof place === "number" ? Math.min(place, mesh.x[mesh.x.length - 1 - mesh.reach]) : x;
    const segment = mesh.segments.find(({ last }) => mesh.x[last] >= at) ?? mesh.segments[mesh.segments.length - 1];
    const nearest = segment.first + lastAtOrBelow(nodesIn(mesh.x, segment), at);
    const first = clamp(nearest + 1 - INTERPOLATION_POINTS / 2, segment.first, segment.last + 1 - INTERPOLATION_POINTS);
    const weights = derivativeWeights([...mesh.x.subarray(first, first + INTERPOLATION_POINTS)], at, dx);
    const partOf = (part: number): number =>
      weights.reduce((total, weight, j) => total + weight * (dt ? rates : values)[parts * field + part][first + j], 0);
    return { re: partOf(0), im: parts === 2 ? partOf(1) : 0 };
  };
}

/** The nodes that cover the window, with an interface standing twice, and the first `planes` on them back to back. */
export function frameOf(
  { mesh, values }: State,
  planes: number,
  window: number,
): { x: Float64Array; values: Float64Array } {
  const kept = mesh.segments
    .filter(({ first }, s) => s === 0 || mesh.x[first] < window)
    .map((segment): Segment => {
      const wanted = Math.max(INTERPOLATION_POINTS - 1, lastAtOrBelow(nodesIn(mesh.x, segment), window) + MARGIN);
      return { first: segment.first, last: Math.min(segment.last, segment.first + wanted) };
    });
  const size = kept.reduce((total, { first, last }) => total + last - first + 1, 0);
  const pack = (lists: readonly Float64Array[]): Float64Array => {
    const out = doubles(lists.length * size);
    let at = 0;
    for (const list of lists)
      for (const { first, last } of kept) for (let p = first; p <= last; p++) out[at++] = list[p];
    return out;
  };
  return { x: pack([mesh.x]), values: pack(values.slice(0, planes)) };
}
