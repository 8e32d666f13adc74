import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import type { ErrorWeights } from "./weights.js";

// Any map is exact for level fields. So beyond a layer that diffuses, cells may grow faster, and wider, than elsewhere.

const level = {
  /** Fields are level while they differ from their last value by less than this part of the tolerance. */
  within: 0.1,
  /** Cells grow up to this many times faster. With more, the tail of a layer that spreads soon overloads them. */
  steeper: 2,
  /** That sets in between these multiples of the place where they become level, which keeps the bend out of the tail. */
  from: 1.2,
  to: 2.5,
};

/** The place beyond which all fields are level, and will stay so until a change arrives from the left. */
export function levelFromIn({ mesh, values }: State, plan: Plan, errorWeights: ErrorWeights, parts: number): number {
  const { hardest, pieces, length } = plan.survey;
  if (hardest !== "dissipative") return Infinity;
  const { first, last } = mesh.segments[mesh.segments.length - 1];
  let reached = first;
  for (let plane = 0; plane < parts * errorWeights.scales.length; plane++) {
    const field = Math.floor(plane / parts);
    const [own, weights] = [values[plane], errorWeights.weights[field]];
    const within = level.within * plan.tolerance * errorWeights.scales[field];
    let p = last;
    while (p > reached && weights[p - 1] * Math.abs(own[p - 1] - own[last]) <= within) p--;
    reached = p;
  }
  // Where all is level, nothing tells how far a change will reach; and coefficients can start one anywhere.
  const isTelling = reached > first && pieces.coefficients.length === 0;
  return Math.max(mesh.x[reached], isTelling ? 0 : length);
}

/** How many times faster cells may grow at a place. */
export function steepeningAt(x: number, levelFrom: number): number {
  const { steeper, from, to } = level;
  return x <= from * levelFrom ? 1 : 1 + (steeper - 1) * Math.min(1, (x / levelFrom - from) / (to - from));
}
