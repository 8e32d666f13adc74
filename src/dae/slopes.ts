import { reflect, type Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import { LEAST_REACH } from "../plan/plan.js";
import { copyOf, doubles, listOf } from "../support/arrays.js";
import { stencilsOf } from "./formula.js";

/** The first derivative in ξ at the nodes. The weights behind a node are those ahead of it, negated. */
function derivative(values: Float64Array, reach: number): Float64Array {
  const out = doubles(values.length);
  const weights = stencilsOf(reach)[1];
  const a = weights[reach + 1];
  const b = weights[reach + 2];
  const c = weights[reach + 3];
  const e = weights[reach + 4];
  const end = values.length - reach;
  for (let p = reach; p < end; p++) {
    out[p] =
      e * (values[p + 4] - values[p - 4]) +
      c * (values[p + 3] - values[p - 3]) +
      b * (values[p + 2] - values[p - 2]) +
      a * (values[p + 1] - values[p - 1]);
  }
  for (let k = LEAST_REACH + 1; k <= reach; k++)
    for (let p = reach; p < end; p++) out[p] += weights[reach + k] * (values[p + k] - values[p - k]);
  return out;
}

/** q_x of each plane at the nodes, and 0 at the ghosts. */
export function slopesOn({ x, reach, segments }: Mesh, planes: readonly Float64Array[]): Float64Array[] {
  const stretch = derivative(x, reach);
  return listOf(planes, (plane) => {
    const slopes = derivative(plane, reach);
    let p = 0;
    for (const { first, last } of segments) {
      for (; p < first; p++) slopes[p] = 0;
      for (; p <= last; p++) slopes[p] /= stretch[p];
    }
    return slopes;
  });
}

/** The same for planes whose ghosts are not filled. It is rough near the ends. */
export function slopesOfAny(mesh: Mesh, planes: readonly Float64Array[]): Float64Array[] {
  const filled = listOf(planes, copyOf);
  for (const plane of filled) reflect(mesh, plane);
  return slopesOn(mesh, filled);
}

/** Those of a state whose ghosts are filled. */
export function slopesOf(state: State): Float64Array[] {
  return (state.slopes ??= slopesOn(state.mesh, state.values));
}

/**
 * rate + factor·w·q_x of a plane: from a rate at fixed places to that at nodes that move with w, and with the opposite
 * factor back. The ghosts continue it, since their own rates are too noisy a guide under a condition on q_tt.
 */
export function alongNodes(
  state: State,
  plane: number,
  rates: Float64Array,
  w: Float64Array,
  factor: number,
): Float64Array {
  const [out, slopes] = [doubles(rates.length), slopesOf(state)[plane]];
  for (const { first, last } of state.mesh.segments)
    for (let p = first; p <= last; p++) out[p] = rates[p] + factor * w[p] * slopes[p];
  reflect(state.mesh, out);
  return out;
}
