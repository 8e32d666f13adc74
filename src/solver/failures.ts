import { located } from "../expression/scope.js";
import { branches, USES, type Expr } from "../expression/tree.js";
import type { Equation } from "../problem/equation.js";
import type { Model } from "../problem/model.js";
import { termsOf } from "../problem/symbol.js";
import type { Fault } from "../run/diagnosis.js";
import { planeAt } from "../solution/frames.js";
import { range } from "../support/arrays.js";
import type { ErrorCode } from "../support/errors.js";
import { UnfinishedError, type Call } from "./call.js";
import type { Run } from "./run.js";

/** A solution that has grown by this factor when a run breaks down has blown up itself; otherwise its rate has. */
export const GROWN = 10;
/** A slope has grown without bound if it is this many times the size of its field over the window. */
const STEEP = 100;

/** Ends the call, and keeps the stored times of a run up to `time`. */
export function fail(call: Call, code: ErrorCode, message: string, run: Run, time: number = run.time): never {
  const times = run.frames.times.slice(0, Math.max(1, run.frames.times.filter((t) => t <= time).length));
  const lastState = times.length === run.frames.times.length ? run.lastState : undefined;
  const solution = call.solution({ ...run, lastState, frames: { ...run.frames, times } }, [message]);
  throw new UnfinishedError(
    code,
    `${message} The error's "solution" holds the result so far.`,
    call.model.scope.origin.time + time,
    solution,
  );
}

const when = ({ model }: Pick<Call, "model">, time: number): string => located(model.scope, "time", time, 5);

/** Two breakdowns within this part of their time are the same. */
const SAME_BREAKDOWN = 2e-3;

/** A breakdown that refinement puts off comes from the runs' errors, whatever it looks like. */
export const isPutOff = (failed: Run, finer: Run): boolean => finer.time > (1 + SAME_BREAKDOWN) * failed.time;

/** Whether a formula of the fields can stop being finite while they are. */
function canBeSingular({ equations }: Model): boolean {
  const isSingular = (part: Expr): boolean => {
    const [, b] = part.args;
    if (!(part.uses & USES.field)) return false;
    if (part.kind === "call") return ["sqrt", "log", "tan", "asin", "acos", "acosh", "atanh"].includes(part.name);
    const isWholePower = b?.kind === "constant" && b.value.re > 0 && Number.isInteger(b.value.re);
    return (
      part.kind === "data" ||
      (part.kind === "div" && Boolean(b.uses & USES.field)) ||
      (part.kind === "pow" && !isWholePower)
    );
  };
  const hasVaryingMass = ({ relation }: Equation): boolean =>
    termsOf(relation).some(({ leaf, slope }) => leaf.dt > 0 && slope.uses !== 0);
  return equations.some((each) => hasVaryingMass(each) || branches(each.relation).some(isSingular));
}

/**
 * A breakdown belongs to the equation if a finer run meets it at the same time, and there is a cause for it: the solution
 * has grown, a formula can be singular, or a nonlinear term in a derivative has steepened it.
 */
export function isBlowUp(model: Model, failed: Run, finer: Run): boolean {
  if (finer.ending !== "singular" || Math.abs(finer.time - failed.time) > SAME_BREAKDOWN * failed.time) return false;
  const canSteepen = model.equations.some(({ relation }) =>
    termsOf(relation).some(({ leaf, slope }) => leaf.dx > 0 && slope.uses & USES.field),
  );
  return finer.growth > GROWN || canBeSingular(model) || (canSteepen && finer.time > 0 && isSteep(model, finer));
}

/** Whether a field of the last frame has a slope far beyond its size over the window. */
function isSteep({ window }: Model, { frames, scales }: Run): boolean {
  const last = frames.times.length - 1;
  const x = frames.meshes?.[last];
  return range(0, last < 0 ? 0 : frames.parts * scales.length).some((plane) => {
    const most = (STEEP * scales[Math.floor(plane / frames.parts)]) / window;
    return planeAt(frames, last, plane).some(
      (value, n, all) => Math.abs(value - all[n - 1]) > most * (x ? x[n] - x[n - 1] || Infinity : frames.h),
    );
  });
}

function describeBlowUp(model: Model, run: Run, time: number): string {
  const what =
    run.growth > GROWN
      ? `The solution blows up at ${when({ model }, time)}: it grows without bound there on every mesh and step tried.`
      : `The rate of change blows up or stops being finite at ${when({ model }, time)} on every mesh and step tried, as when F divides by zero or takes the root or logarithm of a negative number; max(q, 0) guards such a root.`;
  return `${what} Solve to an earlier time, or check the signs in the equation.`;
}

function ownFailure(model: Model, run: Run): string {
  return `The solver could not get past ${when({ model }, run.time)} on any mesh that it tried. Nothing shows that the equation is at fault; the solution may have features too fine for the solver. Smooth the data, add diffusion, or ask for a larger tolerance.`;
}

export function blowUp(call: Call, run: Run, time: number): never {
  fail(call, "blow-up", describeBlowUp(call.model, run, time), run, time);
}

/** Why a run that is advanced cannot go on: it has failed, and perhaps a finer one has too. */
export function failureOf(model: Model, [failed, run = failed]: readonly Run[]): Fault & { time: number } {
  const at = when({ model }, run.time);
  const fault: Fault =
    (isPutOff(failed, run) ? undefined : run.fault) ??
    (run.ending === "cancelled"
      ? { code: "cancelled", message: `Cancelled at ${at}.` }
      : run.ending === "exhausted"
        ? {
            code: "work-limit",
            message: `The run reached only ${at} within the limit on work. Raise "maxWork", or advance by less.`,
          }
        : isBlowUp(model, failed, run)
          ? { code: "blow-up", message: describeBlowUp(model, run, run.time) }
          : {
              code: "unstable",
              message: ownFailure(model, run),
            });
  return { ...fault, time: model.scope.origin.time + run.time };
}

export function unstable(call: Call, run: Run): never {
  const { h, dt } = call.settings;
  if (dt === undefined) fail(call, "unstable", ownFailure(call.model, run), run);
  const cause = `The step dt = ${dt}${h === undefined ? "" : ` or the mesh h = ${h}`} is the cause, not the equation.`;
  const cure = "Reduce dt, or leave out h and dt to have them chosen.";
  fail(
    call,
    "unstable",
    `The run is numerically unstable and blew up by ${when(call, run.time)}. ${cause} ${cure}`,
    run,
  );
}

/** Ends a call whose runs have all broken down, at no one time. If each got further, only what the first reached is kept. */
export function giveUp(call: Call, failures: readonly Run[]): never {
  const [first, last] = [failures[0], failures[failures.length - 1]];
  const recedes = failures.slice(1).every((run, j) => isPutOff(failures[j], run));
  if (!recedes || failures.length < 3) unstable(call, last);
  const message = `The solver could not get past ${when(call, last.time)}. Each finer run got further, the first only to ${when(call, first.time)}, as when the solution magnifies small errors until they take over. Solve to an earlier time.`;
  fail(call, "unstable", message, last, first.time);
}

export function outOfWork(call: Call, run: Run): never {
  const cure =
    call.settings.method === "radau" || call.settings.method === "auto" ? "" : ' If F is stiff, use method: "auto".';
  fail(
    call,
    "work-limit",
    `Even the coarsest run reached only ${when(call, run.time)} within the limit on work. Raise "maxWork" or shorten the time.${cure}`,
    run,
  );
}

/** Runs that share no digit say nothing of the error of either. */
export function unconverged(call: Call, run: Run): never {
  const cure = 'Smooth the data, add diffusion, shorten the time, or raise "maxWork".';
  fail(call, "unstable", `The two finest runs do not agree in a single digit, so neither can be trusted. ${cure}`, run);
}
