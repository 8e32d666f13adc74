import type { Dilution } from "../adapt/weights.js";
import type { Plan } from "../plan/plan.js";
import { groupsOf } from "../problem/coupling.js";
import { listOf } from "../support/arrays.js";
import type { Restart } from "./restart.js";

const diluting = {
  /** Diffusion wipes out most of an error made in the first `part` of the wait, in `cells` of what it will spread over. */
  part: 0.3,
  cells: 0.02,
  mostError: 3e-4,
  /** A similarity start leaves an error of some tolerances that dies away as 1/t, so the steps after it may err by as many. */
  afterSimilarity: 100,
};

/** For each field: its errors in cells below this are diluted within the `wait`; 0 if they are carried along, or grow. */
function dilutedSpacingsOf({ survey, transports, amplifications, model }: Plan, wait: number): number[] {
  return listOf(groupsOf(model), (group, field) => {
    if (survey.characters[field] !== "dissipative" || group.some((each) => amplifications[each] > 1)) return 0;
    const spreads = group
      .map((each) => transports[each])
      .filter(({ order }) => order > 0)
      .map(({ order, linear }) => (linear[order].abs() * wait) ** (1 / order));
    return spreads.length > 0 ? diluting.cells * Math.min(1 / survey.smoothWavenumber, model.window, ...spreads) : 0;
  });
}

/**
 * A layer of width √s has been diluted by √(s/wait) when it is first seen, and its errors with it. This gives the dilution
 * at a time after a restart, of which a similarity start may have `skipped` the first part.
 */
export function dilutionAfter(
  plan: Plan,
  { wait, hasValueJump, wallJumps }: Restart,
  skipped: number,
): (elapsed: number) => Dilution {
  const spacings = hasValueJump ? dilutedSpacingsOf(plan, wait) : [];
  const diffusivity = Math.max(...wallJumps.map((jump) => jump.diffusivity));
  return (elapsed) => {
    const times = (diluting.afterSimilarity * skipped) / elapsed;
    const forgiven = times > 1 ? { times, spacing: Math.sqrt(elapsed * diffusivity) } : undefined;
    if (!spacings.some(Boolean) || elapsed > diluting.part * wait) return { spacings, weight: 1, forgiven };
    const weight = Math.max(plan.tolerance / diluting.mostError, Math.sqrt(elapsed / (diluting.part * wait)));
    return { spacings, weight, forgiven };
  };
}
