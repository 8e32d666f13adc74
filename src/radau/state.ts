import { transferred, type Mesh } from "../mesh/mesh.js";
import { listOf } from "../support/arrays.js";
import { differenceWeights } from "./closures.js";
import type { System } from "./system.js";

/** The solution at one time. Both lists have a real plane for each part of each unknown. */
export interface State {
  mesh: Mesh;
  values: Float64Array[];
  /** q_t at fixed places, as the last step left it; only a guide for the next. */
  rates: Float64Array[];
  /** q_x, once it has been asked for. */
  slopes?: Float64Array[];
}

/** Ghosts that a condition gives are first guessed by a polynomial of this degree. */
const GUESS_DEGREE = 8;

export function stateOn(mesh: Mesh, from: State): State {
  const carry = (planes: readonly Float64Array[]): Float64Array[] =>
    listOf(planes, (plane) => transferred(from.mesh, plane, mesh));
  return { mesh, values: carry(from.values), rates: carry(from.rates) };
}

function extrapolate(plane: Float64Array, ghost: number, inward: number): void {
  const weights = differenceWeights(GUESS_DEGREE + 1);
  let total = 0;
  for (let j = 1; j < weights.length; j++) total -= weights[j] * plane[ghost + inward * j];
  plane[ghost] = total;
}

/** Gives the ghosts of a new mesh their values, from the inside out. */
export function fillGhosts({ mesh, values, rates }: State, { rows, anchors }: System): void {
  values.forEach((plane, index) => {
    if (anchors[index] >= 0) {
      for (const each of [plane, rates[index]]) each.fill(each[anchors[index]]);
      return;
    }
    for (const { first, last } of mesh.segments) {
      for (let depth = 1; depth <= mesh.reach; depth++) {
        extrapolate(plane, first - depth, 1);
        extrapolate(plane, last + depth, -1);
      }
    }
  });
  for (const { point, plane, sums } of rows) {
    if (sums.length !== 1 || sums[0].point !== point || sums[0].plane !== plane) continue;
    const { step, weights } = sums[0];
    let total = 0;
    for (let k = 0; k < weights.length; k++) total += weights[k] * values[plane][point + k * step];
    values[plane][point] -= total;
  }
}
