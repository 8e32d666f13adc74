import type { State } from "../mesh/state.js";
import { speedOf, type Plan } from "../plan/plan.js";
import { canShock } from "../plan/regularization.js";
import { coefficientAt } from "../problem/symbol.js";
import { largestMagnitude, range } from "../support/arrays.js";
import { levelJet } from "../survey/sizes.js";

/** A shock, or a jump that travels, as a run has spread it. */
export interface Jump {
  field: number;
  /** Where it is steepest, its height, and that over the slope there. */
  at: number;
  height: number;
  width: number;
  /** Outside these places the spreading has no effect of its own. */
  from: number;
  to: number;
}

const shocks = {
  /** A front becomes a shock once it would cross its field's range in this many jump widths. */
  widths: 30,
  /** And only if its slope is at least this part of the steepest. */
  wiggle: 0.05,
  /** A stored front counts as a jump if it is this steep, as a part of that. */
  stored: 0.1,
  /** Its flanks end where the slope has fallen by this factor, and it is given that much room this many times over. */
  flank: 1e-2,
  room: 3,
};

function slopesOf({ mesh, values }: State, plane: number): number[] {
  const slopes = range(0, mesh.x.length).fill(0);
  for (const { first, last } of mesh.segments)
    for (let p = first; p < last; p++)
      slopes[p] = Math.abs(values[plane][p + 1] - values[plane][p]) / (mesh.x[p + 1] - mesh.x[p]);
  return slopes;
}

/** Whether characteristics run together across a cell. In a system they are taken to. */
function isCompressive({ model }: Plan, { mesh, values }: State, field: number, cell: number, t: number): boolean {
  const { relation, block } = model.equations[field];
  const [behind, ahead] = [cell, cell + 1].map((p) => {
    const point = { x: mesh.x[cell], t, jet: levelJet((each) => values[each][p]) };
    return coefficientAt(relation, field, 1, 0, point).div(coefficientAt(relation, field, 0, 1, point)).re;
  });
  return block.length > 1 || !(behind <= ahead);
}

/** The viscosity that holds shocks at the width of a jump, if one has formed; otherwise 0. */
export function viscosityFor(plan: Plan, state: State, scales: readonly number[], t: number): number {
  const hasShock = scales.some((scale, field) => {
    if (!canShock(plan.model, field)) return false;
    const slopes = slopesOf(state, field);
    // The flanks of a steep expansion have small wiggles, which are no shocks.
    const least = Math.max(scale / (shocks.widths * plan.jumpWidth), shocks.wiggle * largestMagnitude(slopes));
    return slopes.some((slope, cell) => slope > least && isCompressive(plan, state, field, cell, t));
  });
  return hasShock ? (speedOf(plan) * Math.max(plan.jumpWidth, 4 * (plan.h ?? 0))) / 2 : 0;
}

export function jumpsIn(plan: Plan, state: State, scales: readonly number[], parts: number): Jump[] {
  const { x } = state.mesh;
  return range(0, parts * scales.length).flatMap((plane) => {
    const [field, slopes] = [Math.floor(plane / parts), slopesOf(state, plane)];
    const steep = (shocks.stored * scales[field]) / (shocks.widths * plan.jumpWidth);
    const jumps: Jump[] = [];
    for (const peak of range(0, x.length)
      .filter((p) => slopes[p] > steep && x[p] <= plan.model.window)
      .sort((a, b) => slopes[b] - slopes[a])) {
      if (jumps.some(({ from, to }) => x[peak] >= from && x[peak] <= to)) continue;
      let [first, last] = [peak, peak];
      while (slopes[first - 1] > shocks.flank * slopes[peak]) first--;
      while (slopes[last] > shocks.flank * slopes[peak]) last++;
      const height = Math.abs(state.values[plane][last] - state.values[plane][first]);
      const width = height / slopes[peak];
      const room = shocks.room * Math.min(x[last] - x[first], 5 * width);
      jumps.push({ field, at: x[peak], height, width, from: x[peak] - room, to: x[peak] + room });
    }
    return jumps;
  });
}
