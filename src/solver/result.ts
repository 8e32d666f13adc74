import type { Problem } from "../problem/problem.js";
import { snapshotIn } from "../problem/snapshot.js";
import type { Solution } from "../solution/solution.js";
import { shortfall } from "../support/wording.js";
import type { Call } from "./call.js";
import type { Obstacle } from "./estimate.js";
import { unconverged } from "./failures.js";
import type { Options } from "./options.js";
import type { Result } from "./refine.js";
import { runWarnings, shortfallWarnings } from "./warnings.js";

/** What keeps a result from its tolerance: an obstacle, or the options that the user fixed. */
export type Cause = Obstacle | readonly string[];

/** The error of a result, with that of the state it started from. In a jump that has been spread, it is half the height. */
export function estimateOf({ inherited }: Call, { run, error }: Result): number {
  return (run.jumps ?? [])
    .flat()
    .reduce(
      (most, { field, height }) => Math.max(most, height / 2 / run.scales[field]),
      Math.max(error, inherited?.error ?? 0),
    );
}

export function solutionOf(
  call: Call,
  result: Result,
  cause: Cause = result.obstacle,
  more?: Parameters<Call["solution"]>[3],
): Solution {
  const [{ run, error }, { tolerance }, { error: inherited = 0 } = {}] = [result, call.settings, call.inherited];
  if (error >= 1 && error < Infinity && typeof cause === "string" && cause !== "chaos" && !result.holdsUntil)
    unconverged(call, run);
  const missed =
    inherited > Math.max(error, tolerance)
      ? [shortfall(tolerance, inherited, 'The solution in "initial" is no more accurate than that.')]
      : shortfallWarnings(call, error, cause, result.holdsUntil);
  const estimate = estimateOf(call, result);
  return call.solution(
    run,
    [...runWarnings(call, run, error), ...missed],
    estimate < Infinity ? estimate : undefined,
    more,
  );
}

/** The problem and the options as they are now, safe from later changes by the caller. */
export function givenOf(problem: Problem, options: Options): { problem: Problem; options: Options } {
  const [initial, { parameters }] = [snapshotIn(problem.initial), problem];
  return {
    problem: { ...problem, ...(initial && { initial }), ...(parameters && { parameters: { ...parameters } }) },
    options: { ...options },
  };
}
