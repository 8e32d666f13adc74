import type { System } from "../steps/system.js";
import type { Ending } from "../support/output.js";
import { stretchesOf, type Timeline } from "../survey/timeline.js";
import type { Recorder } from "./recorder.js";
import type { Stepper } from "./stepper.js";

/** Growth past this many times the data's size ends a run before it overflows. */
const RUNAWAY = 1e100;

/** A jump in Dirichlet data at t = 0 counts, except with the paper's closure, whose formulas take the corner as compatible. */
export function impulseAt(t: number, { lattice }: System): boolean {
  return t > 0 || lattice.method.closure !== "paper";
}

/**
 * Steps on the grid t = j·dt, cut short only at the rough points of the data and at the end.
 * A stored time between grid points is reached by a step to the side, which leaves the run as it is.
 */
export function marchFixed(
  system: System,
  stepper: Stepper,
  timeline: Timeline,
  dt: number,
  recorder: Recorder,
): Ending {
  const { vectors, boundary, lattice } = system;
  const slack = 1e-9 * Math.min(dt, lattice.model.time) + 1e-15 * lattice.model.time;
  let [q, next] = [system.initialState(), vectors.create()];
  let t = 0;
  const stopWith = (ending: Ending): Ending => {
    if (t > (recorder.times.at(-1) ?? -Infinity) + slack) recorder.store(q, t);
    return ending;
  };
  recorder.observe(q, 0);
  if (recorder.nextTime === 0) recorder.store(q);
  for (const [from, ...landings] of stretchesOf(timeline, lattice.model.time)) {
    const to = landings[landings.length - 1];
    boundary.enter(q, from, to, impulseAt(from, system));
    stepper.restart(q, from, { dt, room: to - from });
    for (const landing of landings) {
      while (t < landing) {
        const interruption = recorder.interruption();
        if (interruption) return stopWith(interruption);
        const onGrid = dt * (Math.floor((t + slack) / dt) + 1);
        const end = onGrid > landing - slack ? landing : onGrid;
        while (recorder.nextTime < end - slack) {
          stepper.step(next, q, t, recorder.nextTime - t);
          if (!(recorder.norm(next) < RUNAWAY)) return stopWith("singular");
          recorder.store(next);
        }
        stepper.step(next, q, t, Math.abs(end - t - dt) <= slack ? dt : end - t);
        if (!recorder.observe(next, end) || recorder.growth > RUNAWAY) return stopWith("singular");
        [q, next, t] = [next, q, end];
        recorder.steps++;
        stepper.accept(q, t, recorder.norm);
        while (recorder.nextTime <= t + slack) recorder.store(q);
      }
    }
  }
  return "done";
}
