import type { State } from "../mesh/state.js";
import { MOST_AMPLIFICATION, type Plan } from "../plan/plan.js";

// Ahead of a front that invades an unstable state, the tail soon falls below what the mesh is laid for. What is left there is
// noise of either sign, and in a long run it would grow into fronts and blow-ups of its own.

/** From its start on, a tail is below so many tolerances. */
const FAINT = 1e-6;

/** Sets the tail of each unstable amount to zero, from where it first turns negative. */
export function cutTails({ mesh, values, rates }: State, plan: Plan, scales: readonly number[]): void {
  plan.amplifications.forEach((amplification, field) => {
    if (amplification < MOST_AMPLIFICATION || plan.sizes[field].low < 0) return;
    const [own, faint] = [values[field], FAINT * plan.tolerance * scales[field]];
    const { first, last } = mesh.segments[mesh.segments.length - 1];
    let cut = own.length;
    for (let p = last; p >= first && Math.abs(own[p]) < faint; p--) if (own[p] < 0) cut = p;
    own.fill(0, cut);
    rates[field].fill(0, cut);
  });
}
