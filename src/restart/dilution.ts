import type { Dilution } from "../adapt/weights.js";
import type { Plan } from "../plan/plan.js";
import type { Restart } from "./restart.js";

const diluting = {
  /** Diffusion wipes out most of an error made in the first `part` of the wait, in `cells` of what it will spread over. */
  part: 0.3,
  cells: 0.02,
  mostError: 3e-4,
  /** A similarity start leaves an error of some tolerances that dies away as 1/t, so the steps after it may err by as many. */
  afterSimilarity: 100,
};

/** Errors in cells below this are diluted within the `wait`; 0 if they would be carried along, or would grow. */
function dilutedSpacingOf({ survey, transports, sensitivities, model }: Plan, wait: number): number {
  if (survey.character !== "dissipative" || sensitivities.some((most) => most > 1)) return 0;
  const spreads = transports
    .filter(({ order }) => order > 0)
    .map(({ order, linear }) => (linear[order].abs() * wait) ** (1 / order));
  return diluting.cells * Math.min(1 / survey.smoothWavenumber, model.window, ...spreads);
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
  const spacing = hasValueJump ? dilutedSpacingOf(plan, wait) : 0;
  const diffusivity = Math.max(...wallJumps.map((jump) => jump.diffusivity));
  return (elapsed) => {
    const times = (diluting.afterSimilarity * skipped) / elapsed;
    const forgiven = times > 1 ? { times, spacing: Math.sqrt(elapsed * diffusivity) } : undefined;
    if (spacing === 0 || elapsed > diluting.part * wait) return { spacing: 0, weight: 1, forgiven };
    const weight = Math.max(plan.tolerance / diluting.mostError, Math.sqrt(elapsed / (diluting.part * wait)));
    return { spacing, weight, forgiven };
  };
}
