import type { SpacingFloor } from "../adapt/adaptor.js";
import { speedOf, type Plan } from "../plan/plan.js";
import { polesIn } from "../problem/curves.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { clamp } from "../support/arrays.js";
import { SAME_TIME } from "../survey/timeline.js";
import { bandResolution } from "./dispersion.js";

// After the start, and after each jump or kink of the data in time, the solution has features of every size.

const stretching = {
  /** A jump in a condition is spread over this part of the wait for the next stored time, times the tolerance. */
  ramp: 0.05,
  /** The first step is no more than this part of the stretch. */
  firstStep: 1e-3,
};

/** A stretch of time with smooth data. Within it times count from its start, so that steps can be far below rounding in t. */
export interface Stretch {
  from: number;
  /** From its start to the next stored time. */
  wait: number;
  /** The time to read the data at: on this side of the jumps at both ends, and past a singularity. */
  timeAt(elapsed: number): number;
  /** True if the data have a pole at its start. */
  isSingular: boolean;
  /** The length of the ramp for a jump as large as the field. */
  ramp: number;
  /** No jump that travels is spread over less time than this, which a flow that has just turned needs to carry it in. */
  entry: number;
  firstStep: number;
  /** Until `duration`, no finer cell or step than these is asked for. */
  floors: SpacingFloor & { step: number };
  /** True if its start sends out dispersive waves that matter, and are shorter than those of the data. */
  hasWideBand: boolean;
}

export const NO_FLOORS: Stretch["floors"] = { spacing: 0, step: 0, duration: 0 };

/** A front that is carried is as many times steeper as it has moved further than it has spread. */
function steepnessOf(plan: Plan, wait: number): number {
  const ratios = plan.transports.map(({ order, linear }) =>
    order > 1 ? (speedOf(plan) * wait) / (linear[order].abs() * wait) ** (1 / order) : 1,
  );
  return Math.max(1, ...ratios.filter(Number.isFinite));
}

export function stretchOf(plan: Plan, from: number, to: number, wait: number, entry: number = 0): Stretch {
  const { model, survey, tolerance } = plan;
  const gap = EDGE_GAP * model.time;
  const isSingular = polesIn(model).some(({ at }) => Math.abs(at - from) < SAME_TIME * model.time);
  const shortest = (stretching.ramp * tolerance * (isSingular ? tolerance : 1) * wait) / steepnessOf(plan, wait);
  const ramp = isSingular && from > 0 ? Math.max(shortest, gap) : shortest;
  const earliest = from > 0 ? from + gap : isSingular ? ramp : 0;
  const band = survey.hardest === "dispersive" ? bandResolution(plan, from, wait) : undefined;
  const floors = band
    ? { spacing: band.spacing, step: band.step, duration: model.hasRightEnd ? Infinity : wait }
    : NO_FLOORS;
  return {
    from,
    wait,
    timeAt: (elapsed) => clamp(from + elapsed, earliest, to - gap),
    isSingular,
    ramp,
    entry,
    firstStep: band?.step ?? Math.min(wait, stretching.firstStep * (to - from)),
    floors,
    hasWideBand: band?.isWide ?? false,
  };
}
