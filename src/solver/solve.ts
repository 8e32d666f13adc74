import { modelOf } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { Solution } from "../solution/solution.js";
import { LIMITS } from "../support/limits.js";
import { surveyData } from "../survey/survey.js";
import { Call } from "./call.js";
import { engineFor, refineAutomatically } from "./choice.js";
import { unconverged, unstable } from "./failures.js";
import { checkFixedStep, errorOfFixedChoices, runAsGiven } from "./fixed.js";
import { settingsOf, type Options } from "./options.js";
import { refine, type Result } from "./refine.js";
import type { Run } from "./run.js";
import { Runner } from "./runner.js";
import { linearModelOf, solveContinuous } from "./transformed.js";
import { cornerWarnings, runWarnings, shortfallWarnings } from "./warnings.js";

/** The part of what is left of the progress bar that each of several runs takes. */
const PROGRESS_SHARE = 1 / 3;

function solutionOf(
  call: Call,
  { run, error, obstacle }: Result,
  cause: Parameters<typeof shortfallWarnings>[2] = obstacle,
): Solution {
  if (error >= 1 && error < Infinity && typeof cause === "string") unconverged(call, run);
  // In a jump that has been spread, the error is half its height.
  const inJumps = (run.jumps ?? [])
    .flat()
    .reduce((most, { field, height }) => Math.max(most, height / 2 / run.scales[field]), 0);
  return call.solution(
    run,
    [...runWarnings(call, run, error), ...shortfallWarnings(call, error, cause)],
    error < Infinity ? Math.max(error, inJumps) : undefined,
  );
}

function solveOnLattice(call: Call): Solution {
  const { model, settings } = call;
  const { method, h, dt, length, tolerance, isToleranceGiven } = settings;
  const withoutEstimate = (run: Run): Solution =>
    call.solution(run, [...cornerWarnings(call), ...runWarnings(call, run)]);
  if (method === "sd-utm") linearModelOf(model, method);
  const isFixed = h !== undefined && (dt !== undefined || method === "sd-utm");
  const hasFixedEnd = length !== undefined || model.hasRightEnd || method === "sd-utm";
  if (isFixed && hasFixedEnd && !isToleranceGiven && method !== "radau") return withoutEstimate(runAsGiven(call, h));

  call.share = PROGRESS_SHARE;
  const survey = surveyData(model, settings.times, tolerance);
  if (method === "auto") return solutionOf(call, refineAutomatically(call, survey));

  const explain = (failed: Run): never => {
    checkFixedStep(call, failed);
    return unstable(call, failed);
  };
  const runner = new Runner(
    call,
    engineFor(model, settings, survey),
    survey.sizes,
    settings.maxWork,
    dt === undefined ? undefined : explain,
  );
  const keys = method === "sd-utm" ? (["h"] as const) : (["h", "dt", "length"] as const);
  const fixed = keys.filter((key) => settings[key] !== undefined && !(key === "length" && model.hasRightEnd));
  const floorOf = fixed.length > 0 ? (run: Run): number => errorOfFixedChoices(call, survey, run) : undefined;
  const result: Result = isFixed
    ? { run: runner.lengthen(runner.first(tolerance, Infinity), tolerance, 0), error: 0, obstacle: "work" }
    : refine(runner, tolerance, LIMITS.work, floorOf);
  if (dt !== undefined) checkFixedStep(call, result.run);
  if (isFixed && !isToleranceGiven) return withoutEstimate(result.run);
  const ofFixed = floorOf?.(result.run) ?? 0;
  return solutionOf(
    call,
    { ...result, error: Math.max(result.error, ofFixed) },
    ofFixed > Math.min(result.error, tolerance) ? fixed : result.obstacle,
  );
}

function solveWith(problem: Problem, options: Options, isChecked: boolean): Solution {
  const started = performance.now();
  const model = modelOf(problem);
  const settings = settingsOf(options, model);
  const given = { problem: { ...problem }, options: { ...options } };
  if (problem.parameters) given.problem.parameters = { ...problem.parameters };
  const call = new Call(model, settings, given, started);
  call.isChecked = isChecked;
  const solution = settings.method === "utm" ? solveContinuous(call) : solveOnLattice(call);
  settings.onProgress?.({ fraction: 1, time: model.scope.origin.time + model.time, run: call.runs });
  return solution;
}

/** Solves a problem. What it refuses, or cannot finish, throws a `HalflineError`. */
export function solve(problem: Problem, options: Options = {}): Solution {
  return solveWith(problem, options, true);
}

/** The first run of a solve alone. It is aimed at the tolerance, but its error is not known. */
export function solveUnchecked(problem: Problem, options: Options = {}): Solution {
  return solveWith(problem, options, false);
}
