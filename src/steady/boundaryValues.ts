import type { State } from "../mesh/state.js";
import { InitialData } from "../restart/initialData.js";
import type { Ending } from "../support/output.js";
import { Relaxation } from "./relaxation.js";
import { distance, peaksOf, steadyScales, type Found, type Search } from "./search.js";

const solving = {
  /** The most steps in pseudo-time, the first as a part of the time scale, and the factors after a success and a failure. */
  continuation: { steps: 150, first: 0.01, grow: 4, shrink: 8 },
  /** A solution of a boundary-value problem that a second step changes by this part is none. */
  unsettled: 0.01,
};

/** Pseudo-transient continuation (Kelley and Keyes, 1998): implicit steps that lengthen as they succeed. */
function continued(relaxation: Relaxation, guess: State, { endless, watch }: Search): Omit<Found, "by"> {
  const { steps, first, grow, shrink } = solving.continuation;
  let [state, time, tau] = [guess, 0, first * relaxation.plan.model.time];
  for (let count = 0; count < steps; count++) {
    if (watch.shouldStop?.(time)) return { ending: "cancelled", state, time };
    if (relaxation.discretizer.work > watch.maxWork) break;
    const found = relaxation.step(state, Math.min(tau, endless));
    if (found && tau >= endless) return { ending: "done", state: found, time };
    [state, time, tau] = found ? [found, time + tau, tau * grow] : [state, time, tau / shrink];
  }
  const { bulk, conditions } = relaxation.discretizer.form;
  const isLinear = [bulk, ...conditions.values()].every((formula) => formula.isLinear);
  return { ending: "singular", state, time, behaviour: isLinear ? "undetermined" : "unsolved" };
}

/** Newton's method from the guess, and if that fails, continuation in pseudo-time. */
export function solveBoundaryValues(search: Search): Found {
  const { watch, kernels, endless } = search;
  const plan = search.planFor(1, watch.scales);
  const first = new Relaxation(plan, kernels);
  const guess = new InitialData(plan, first.discretizer.form, plan.model.time).resolved(first.adaptor);
  if (watch.shouldStop?.(0)) return { ending: "cancelled", state: guess, time: 0, by: first };
  if (!guess) return { ending: "exhausted", time: 0, behaviour: "unsolved", by: first };
  const direct = first.step(guess, endless);
  // Iterates that went astray have raised the sizes of the fields.
  const by = direct ? first : new Relaxation(plan, kernels);
  const found = direct ? { ending: "done" as Ending, state: direct, time: 0 } : continued(by, guess, search);
  if (found.ending !== "done" || !found.state) return { ...found, by };

  // A second step has the solution's own sizes. It also shows if the first has only gone as far as its length allowed.
  const peaks = peaksOf(found.state, plan.scales.length, by.discretizer.form.parts, plan.model.window);
  const second = new Relaxation(search.planFor(1, steadyScales(peaks, watch.scales, plan.tolerance)), kernels);
  const state = second.step(found.state, endless);
  second.discretizer.spendWork(by.discretizer.work);
  second.steps += by.steps;
  return state && distance(found.state, state, second) < solving.unsettled
    ? { ...found, state, isIsolated: true, by: second }
    : { ...found, ending: "singular", behaviour: "undetermined", by: second };
}
