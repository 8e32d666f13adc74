import { transferred, type Mesh } from "../mesh/mesh.js";
import { differenceWeights } from "./closures.js";
import type { System } from "./system.js";

/** The solution at one time. Both lists have a real plane for each part of each unknown. */
export interface State {
  mesh: Mesh;
  values: Float64Array[];
  /** q_t at fixed places, as the last step left it; only a guide for the next. */
  rates: Float64Array[];
}

/** Ghosts that a condition gives are first guessed by a polynomial of this degree. */
const GUESS_DEGREE = 8;

export function stateOn(mesh: Mesh, from: State): State {
  const carry = (planes: readonly Float64Array[]): Float64Array[] =>
    planes.map((plane) => transferred(from.mesh, plane, mesh));
  return { mesh, values: carry(from.values), rates: carry(from.rates) };
}

/** Gives the ghosts of a new mesh their values, from the inside out. */
export function fillGhosts({ mesh, values, rates }: State, { rows, anchors }: System): void {
  const weights = differenceWeights(GUESS_DEGREE + 1);
  values.forEach((plane, index) => {
    if (anchors[index] >= 0) {
      for (const each of [plane, rates[index]]) each.fill(each[anchors[index]]);
      return;
    }
    for (const { first, last } of mesh.segments) {
      for (let depth = 1; depth <= mesh.reach; depth++) {
        for (const [ghost, inward] of [
          [first - depth, 1],
          [last + depth, -1],
        ])
          plane[ghost] = weights.reduce(
            (total, weight, j) => (j === 0 ? 0 : total - weight * plane[ghost + inward * j]),
            0,
          );
      }
    }
  });
  for (const { point, plane, terms } of rows) {
    const isOwn = terms.points[0] === point && terms.planes.every((each) => each === plane);
    if (isOwn)
      values[plane][point] -= terms.weights.reduce(
        (total, weight, k) => total + weight * values[plane][terms.points[k]],
        0,
      );
  }
}
