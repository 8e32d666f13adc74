import { brief } from "../support/wording.js";
import type { Run } from "./run.js";
import { UnfinishedError, type Solving } from "./solving.js";

/** A run's frames, up to a time. */
function upTo(run: Run, time: number): Run {
  const count = Math.max(1, run.frames.times.filter((t) => t <= time).length);
  return { ...run, frames: { ...run.frames, times: run.frames.times.slice(0, count) } };
}

function fail(solving: Solving, code: UnfinishedError["code"], message: string, run: Run, time: number): never {
  solving.warnings.push(message);
  throw new UnfinishedError(
    code,
    `${message} The error's "solution" holds the result so far.`,
    time,
    solving.solution(upTo(run, time)),
  );
}

function when(solving: Solving, time: number): string {
  return `${solving.model.scope.coordinates.time} = ${brief(time, 5)}`;
}

/** A singularity that a finer run meets at the same time belongs to the equation. */
export function blowUp(solving: Solving, run: Run, time: number, hasGrown: boolean): never {
  const what = hasGrown
    ? `The solution blows up at ${when(solving, time)}: it grows without bound there on every mesh and step tried.`
    : `The rate of change blows up or stops being finite at ${when(solving, time)} on every mesh and step tried, as when F divides by zero or takes the root or logarithm of a negative number; max(q, 0) guards such a root.`;
  fail(solving, "blow-up", `${what} Solve to an earlier time, or check the signs in the equation.`, run, time);
}

export function unstable(solving: Solving, run: Run): never {
  const { h, dt } = solving.settings;
  const cure =
    dt !== undefined
      ? `The step dt = ${dt}${h === undefined ? "" : ` or the mesh h = ${h}`} is the cause, not the equation. Reduce dt, or leave out h and dt to have them chosen.`
      : "The time at which it does so moves with the mesh, so the solution has features that no mesh tried resolves. Smooth the data, add diffusion, or give a smaller h.";
  fail(
    solving,
    "unstable",
    `The run is numerically unstable and blew up by ${when(solving, run.time)}. ${cure}`,
    run,
    run.time,
  );
}

export function outOfWork(solving: Solving, run: Run): never {
  const message =
    `Even the coarsest run reached only ${when(solving, run.time)} within the limit on work. ` +
    'Raise "maxWork" or shorten the time. If F is stiff, write its linear part as separate terms with constant coefficients.';
  fail(solving, "work-limit", message, run, run.time);
}
