import { doubles, listOf } from "../support/arrays.js";
import { transferred, type Mesh } from "./mesh.js";

/** The solution at one time. Both lists have a real plane for each part of each unknown. */
export interface State {
  mesh: Mesh;
  values: Float64Array[];
  /** q_t at fixed places, as the last step left it; only a guide for the next. */
  rates: Float64Array[];
  /** q_x, once it has been asked for. */
  slopes?: Float64Array[];
}

/** A mesh whose nodes have moved by `shift` times a velocity. */
export function shifted(mesh: Mesh, velocity: Float64Array | undefined, shift: number): Mesh {
  if (!velocity) return mesh;
  const x = doubles(mesh.x.length);
  for (let p = 0; p < x.length; p++) x[p] = mesh.x[p] + shift * velocity[p];
  return { x, segments: mesh.segments, reach: mesh.reach };
}

export function stateOn(mesh: Mesh, from: State): State {
  const carry = (planes: readonly Float64Array[]): Float64Array[] =>
    listOf(planes, (plane) => transferred(from.mesh, plane, mesh));
  return { mesh, values: carry(from.values), rates: carry(from.rates) };
}
