import { USES } from "../expression/tree.js";
import type { Model } from "../problem/model.js";
import { termsOf } from "../problem/symbol.js";
import { evenPoints } from "../support/arrays.js";
import type { Estimate } from "./estimate.js";
import { hasJumps, type Run } from "./run.js";

const chaos = {
  /** Runs that differ by this much have nothing left in common. */
  apart: 0.03,
  /** No run is more accurate than this. */
  finest: 1e-14,
  /** Runs that part faster than so many e-folds in their whole time have met some event, and not a lasting instability. */
  mostFolds: 100,
  /** Runs are compared at so many even times, to see when they part. */
  times: 64,
};

/** The time at which two runs part, between the stored times as if their difference grew exponentially. */
function partingOf({ byTime }: Estimate, times: readonly number[]): number {
  const j = byTime.findIndex((difference) => difference > chaos.apart);
  if (j <= 0 || !(byTime[j - 1] > 0)) return j < 0 ? Infinity : 0;
  const part = Math.log(chaos.apart / byTime[j - 1]) / Math.log(byTime[j] / byTime[j - 1]);
  return times[j - 1] + part * (times[j] - times[j - 1]);
}

/** Whether three runs of a nonlinear equation, with no shock among them, have all come apart. */
export function haveParted(model: Model, before: Estimate | undefined, estimate: Estimate, fine: Run): boolean {
  const isNonlinear = model.equations.some(({ relation }) =>
    termsOf(relation).some(({ slope }) => slope.uses & USES.field),
  );
  const isApart = Math.min(before?.difference ?? 0, estimate.difference) > chaos.apart;
  // Runs that do not resolve the solution part whatever it does.
  const isResolved = Math.max(before?.ownError ?? 0, estimate.ownError) < chaos.apart;
  return isApart && isResolved && isNonlinear && !hasJumps(fine) && !model.scope.isSteady && !fine.hasMetEvent;
}

/** More times to compare at, if there are too few before the runs part to tell how they do. */
export function timesToSee({ byTime }: Estimate, times: readonly number[]): number[] {
  const j = byTime.findIndex((difference) => difference > chaos.apart);
  return j >= 0 && j < chaos.times / 4 ? evenPoints(0, times[j], chaos.times).slice(1, -1) : [];
}

/**
 * In chaos, errors grow as exp(λt), so a finer pair of runs parts later by log(gain)/λ. That gives λ, and with it the
 * accuracy that the end would need. True if no run has that.
 */
export function isChaotic(before: Estimate, estimate: Estimate, fine: Run, tolerance: number): boolean {
  const { times } = fine.frames;
  const [earlier, later] = [partingOf(before, times), partingOf(estimate, times)];
  const rate = Math.log(before.promised) / (later - earlier);
  const gain = (chaos.apart / tolerance) * Math.exp(rate * (fine.time - later));
  return (
    earlier > 0 &&
    rate > 0 &&
    rate * later < chaos.mostFolds &&
    (fine.resolution.stepTolerance * estimate.promised) / gain < chaos.finest
  );
}

/** The last stored time up to which two runs agree within the tolerance; undefined if there is none after the start. */
export function agreedUntil({ byTime }: Estimate, { frames }: Run, tolerance: number): number | undefined {
  const first = byTime.findIndex((difference) => difference > tolerance);
  return first > 0 && frames.times[first - 1] > 0 ? frames.times[first - 1] : undefined;
}
