import type { System } from "../steps/system.js";
import { largestMagnitude } from "../support/arrays.js";
import type { Ending } from "../support/output.js";
import { SAME_TIME, stepLimiter, stretchesOf, type Timeline } from "../survey/timeline.js";
import { StepControl } from "./control.js";
import { impulseAt } from "./fixed.js";
import { History } from "./history.js";
import type { Recorder } from "./recorder.js";
import type { Stepper } from "./stepper.js";

/** Past states in the polynomial that gives the output between steps. */
const STATES = 8;
/**
 * The error of that output, as a part of the polynomial's miss one step ahead. A solution that the polynomial follows
 * is followed far better by the linear step, so this bounds the linear step's error too.
 */
const DENSE_SHARE = 0.01;
/** A step's own rounding error, in units of the last place, which no smaller step removes. */
const ROUNDING_NOISE = 1000;
const LONGEST_STEP = 0.25;
const FIRST_STEP = 1e-4;
/** Steps at the rounding limit of t that may be forced through before the solution counts as singular. */
const MOST_FORCED_STEPS = 40;

/** Steps under error control. `tolerance` bounds the error of each step, relative to the size of the solution. */
export function marchAdaptive(
  system: System,
  stepper: Stepper,
  timeline: Timeline,
  tolerance: number,
  recorder: Recorder,
): Ending {
  const { vectors, boundary, lattice } = system;
  const { time } = lattice.model;
  const states = new History(vectors, STATES);
  // The ladder hangs lower for a smaller tolerance, so that two runs never share their steps, and with them an error.
  const control = new StepControl(Math.min(LONGEST_STEP * time * tolerance ** (1 / 10), stepper.longestStep));
  const stiffness = Math.max(...lattice.operators.map(({ entries }) => largestMagnitude(entries)));
  const limit = stepLimiter(timeline);
  const scratch = system.initialState();
  const differences = vectors.create();
  let q = scratch;
  let t = 0;

  function stopWith(ending: Ending): Ending {
    if (t > (recorder.times.at(-1) ?? -1)) recorder.store(q, t);
    return ending;
  }

  function marchTo(landing: number): Ending | undefined {
    for (let forced = 0; t < landing;) {
      const interruption = recorder.interruption();
      if (interruption) return interruption;
      const shortest = 1e-14 * t + 1e-24 * time;
      control.moveTo(Math.max(shortest, limit(t, control.tau)));
      const left = landing - t;
      const tau = left <= 1.05 * control.tau ? left : left < 1.7 * control.tau ? left / 2 : control.tau;
      const end = tau === left ? landing : t + tau;
      const next = states.spare;
      stepper.step(next, q, t, tau);
      const known = Math.min(states.count, STATES - 1);
      states.missAt(scratch, next, end, known);
      const denseError =
        (DENSE_SHARE * recorder.norm(scratch)) /
        Math.max(tolerance, Number.EPSILON * (ROUNDING_NOISE + (tau * stiffness) / 8));
      const stepError = stepper.error === undefined ? 0 : recorder.norm(stepper.error) / tolerance;
      const denseRatio = StepControl.ratio(denseError, known);
      if (!(denseError <= 1 && stepError <= 1)) {
        if (tau > shortest) {
          recorder.rejectedSteps++;
          control.rejected(tau, Math.min(denseRatio, StepControl.ratio(stepError, stepper.order + 1)));
          continue;
        }
        if (Number.isNaN(denseError + stepError) || ++forced > MOST_FORCED_STEPS) return "singular";
      }
      recorder.observe(next, end);
      recorder.noteDefects(next, tolerance * Math.max(stepError, denseError), differences);
      recorder.steps++;
      states.push(end);
      recorder.keep(states);
      q = next;
      t = end;
      const change = stepper.accept(q, t, recorder.norm);
      control.accepted(
        tau,
        Math.min(denseRatio, StepControl.ratio(change * stepError, stepper.order + 1)),
        states.count < 4 ? 4 : 2,
      );
      while (recorder.nextTime <= t + (t === landing ? SAME_TIME * time : 0)) {
        recorder.store(states.valueAt(scratch, Math.min(t, recorder.nextTime)));
      }
      if (tau < 1e-10 * t && recorder.growth > 1e9) return "singular";
    }
    return undefined;
  }

  recorder.observe(q, 0);
  if (recorder.nextTime === 0) recorder.store(q);
  for (const [from, ...landings] of stretchesOf(timeline, time)) {
    const to = landings[landings.length - 1];
    vectors.copy(states.spare, q);
    q = states.spare;
    states.clear();
    states.push(from);
    boundary.enter(q, from, to, impulseAt(from, system));
    recorder.keep(states);
    stepper.restart(q, from);
    // The polynomial needs its states by the next stored time.
    control.restart(Math.min(FIRST_STEP * (to - from), (recorder.nextTime - from) / STATES));
    for (const landing of landings) {
      const ending = marchTo(landing);
      if (ending) return stopWith(ending);
    }
  }
  return "done";
}
