import type { State } from "../mesh/state.js";
import { differenceWeights } from "./closures.js";
import type { Residual } from "./residual.js";

/** Ghosts that a condition gives are first guessed by a polynomial of this degree. */
const GUESS_DEGREE = 8;

function extrapolate(plane: Float64Array, ghost: number, inward: number): void {
  const weights = differenceWeights(GUESS_DEGREE + 1);
  let total = 0;
  for (let j = 1; j < weights.length; j++) total -= weights[j] * plane[ghost + inward * j];
  plane[ghost] = total;
}

/** Gives the ghosts of a new mesh their values, from the inside out. */
export function fillGhosts({ mesh, values, rates }: State, { rows, anchors }: Residual): void {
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
    const isCopy = sums.length === 2 && sums[0].weights.length === 1;
    if (isCopy) values[plane][point] = values[sums[1].plane][sums[1].point];
    if (sums.length !== 1 || sums[0].point !== point || sums[0].plane !== plane) continue;
    const { step, weights } = sums[0];
    let total = 0;
    for (let k = 0; k < weights.length; k++) total += weights[k] * values[plane][point + k * step];
    values[plane][point] -= total;
  }
}
