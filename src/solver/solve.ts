import type { Scope } from "../expression/scope.js";
import { withOutlet } from "../plan/outlet.js";
import { withTimeScale } from "../problem/model.js";
import { bareScopeOf } from "../problem/names.js";
import type { Problem } from "../problem/problem.js";
import { withRestingFieldsHeld } from "../problem/resting.js";
import type { Outlook } from "../problem/snapshot.js";
import type { SolutionData } from "../solution/data.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { clamp, lastAtOrBelow } from "../support/arrays.js";
import { MeshLog } from "../support/meshLog.js";
import { windowOutlook } from "../survey/outlook.js";
import { surveyData, type Survey } from "../survey/survey.js";
import { Call } from "./call.js";
import { engineFor, refineAutomatically } from "./choice.js";
import { earlyTimes } from "./earlyTimes.js";
import { unstable } from "./failures.js";
import { judged, widerSurvey, type Judgement } from "./farState.js";
import { checkFixedStep, errorOfFixedChoices, runAsGiven } from "./fixed.js";
import { withImpulsesSpread } from "./impulses.js";
import { settingsOf, type Options, type Settings } from "./options.js";
import { refine, type Result } from "./refine.js";
import { estimateOf, givenOf, solutionOf, type Cause } from "./result.js";
import { resume } from "./resume.js";
import type { Run } from "./run.js";
import { Runner } from "./runner.js";
import { scriptOf } from "./script.js";
import { solveSteady, timeScaleOf } from "./steadyState.js";
import { linearModelOf, solveContinuous } from "./transformed.js";
import { timeBeforeEvent } from "./until.js";
import { isSamePath, variationOf, type Varier } from "./variation.js";
import { coefficientWarnings, cornerWarnings, runWarnings } from "./warnings.js";

/** The part of what is left of the progress bar that each of several runs takes. */
const PROGRESS_SHARE = 1 / 3;

/** The solution of a result, with a way to tell how good its last state is beyond the window. */
function judgedSolution(call: Call, survey: Survey, result: Result, cause: Cause = result.obstacle): Solution {
  const { model, settings } = call;
  const [{ scales, frames, lastState, globalError }, other] = [result.run, result.other?.lastState];
  // The even mesh absorbs all that leaves its data, whatever is to follow.
  const goodFor = frames.meshes ? survey.outlook : windowOutlook(model);
  const judge = (): Judgement => {
    const [states, error] = [lastState && [...(other ? [other()] : []), lastState()], estimateOf(call, result)];
    const known = {
      startsWhole: call.inherited?.isWhole ?? true,
      scales,
      error,
      goodFor,
      far: globalError?.atLast,
      tolerance: Math.max(error, settings.tolerance),
    };
    return error < Infinity ? judged(model, survey, states, known) : {};
  };
  return solutionOf(call, result, cause, { judge });
}

const isFixed = ({ h, dt, method }: Settings): boolean => h !== undefined && (dt !== undefined || method === "sd-utm");

function withoutEstimate(call: Call, run: Run): Solution {
  return call.solution(run, [...cornerWarnings(call), ...coefficientWarnings(call, run), ...runWarnings(call, run)]);
}

function solveOnLattice(call: Call, outlook?: Outlook): Solution {
  const { model, settings } = call;
  const { method, h, length, tolerance, isToleranceGiven } = settings;
  if (method === "sd-utm") linearModelOf(model, method);
  const hasFixedEnd = length !== undefined || model.hasRightEnd || method === "sd-utm";
  if (isFixed(settings) && hasFixedEnd && !isToleranceGiven && method !== "radau")
    return withoutEstimate(call, runAsGiven(call, h as number));

  call.share = PROGRESS_SHARE;
  const survey = surveyData(model, settings.times, tolerance, outlook);
  // A Fourier step damps nothing.
  const isExact = model.scope.domain === "periodic" && typeof model.split !== "string" && method !== "radau";
  if (call.isChecked && settings.dt === undefined && !isExact)
    call.compareAlsoAt(earlyTimes(model, survey, settings.times));
  let solution = solveSurveyed(call, survey);
  for (let t; (t = call.finished?.met === 0 && timeBeforeEvent(call.finished, settings.times, model.time));) {
    call.compareAlsoAt([t]);
    solution = solveSurveyed(call, survey);
  }
  const wider =
    call.finished && call.isChecked && length === undefined && widerSurvey(model, survey, call.finished, settings);
  return wider ? solveSurveyed(call, wider) : solution;
}

function solveSurveyed(call: Call, survey: Survey): Solution {
  const { model, settings } = call;
  const { method, dt, tolerance, isToleranceGiven } = settings;
  [call.survey, call.leastScales] = [survey, survey.leastScales];
  if (method === "auto") return judgedSolution(call, survey, refineAutomatically(call, survey));

  const explain = (failed: Run): never => {
    checkFixedStep(call, failed);
    return unstable(call, failed);
  };
  const runner = new Runner(
    call,
    engineFor(call, settings, survey),
    survey.sizes,
    settings.maxWork,
    dt === undefined ? undefined : explain,
  );
  const keys = method === "sd-utm" ? (["h"] as const) : (["h", "dt", "length"] as const);
  const fixed = keys.filter((key) => settings[key] !== undefined && !(key === "length" && model.hasRightEnd));
  const floorOf = fixed.length > 0 ? (run: Run): number => errorOfFixedChoices(call, survey, run) : undefined;
  const result: Result = isFixed(settings)
    ? { run: runner.lengthen(runner.first(tolerance, Infinity), tolerance, 0), error: 0, obstacle: "work" }
    : refine(runner, tolerance, undefined, floorOf);
  if (dt !== undefined) checkFixedStep(call, result.run);
  if (isFixed(settings) && !isToleranceGiven) return withoutEstimate(call, result.run);
  const ofFixed = floorOf?.(result.run) ?? 0;
  return judgedSolution(
    call,
    survey,
    { ...result, error: Math.max(result.error, ofFixed) },
    ofFixed > Math.min(result.error, tolerance) ? fixed : result.obstacle,
  );
}

/** A problem that has been compiled, with its options checked; and how far its last state must be right. */
function prepare(problem: Problem, options: Options): { call: Call; outlook?: Outlook } {
  const started = performance.now();
  const { model: typed, outlook, keepsFarState, inherited } = resume(problem, options);
  const scaled = typed.scope.isSteady ? withTimeScale(typed, timeScaleOf(typed)) : typed;
  const settings = settingsOf(options, scaled);
  const isFree = (settings.method === "auto" || settings.method === "radau") && !typed.hasPseudoTime;
  const script = scriptOf(problem, scaled);
  const mayClose = settings.length === undefined && settings.h === undefined && !inherited;
  const spread = withImpulsesSpread(scaled, settings);
  const model =
    isFree && !script ? withRestingFieldsHeld(mayClose ? withOutlet(spread, settings.tolerance) : spread) : spread;
  if (keepsFarState && settings.method === "auto") settings.method = "radau";
  const given = givenOf(problem, options);
  const call = new Call(model, settings, given, started);
  [call.inherited, call.script] = [inherited, script];
  call.solveAt = (times, tolerance) =>
    solveAlsoAt(given.problem, { ...given.options, ...(tolerance && { tolerance }) }, model.scope, times);
  return { call, outlook };
}

/** The run of a call, made again for another problem. Undefined if it has not gone the same way. */
function repeated(
  base: Call,
  run: Run,
  problem: Problem,
  options: Options,
  asked: readonly number[],
): Solution | undefined {
  const { recipe, resolution } = run;
  if (!recipe?.engine.alike || !recipe.meshLog.isComplete) return undefined;
  const { call } = prepare(problem, options);
  const { model, settings } = call;
  const survey = surveyData(model, settings.times, settings.tolerance, base.survey?.outlook);
  call.compareAlsoAt(base.settings.times.filter((t) => asked[lastAtOrBelow(asked, t)] !== t));
  call.leastScales = base.leastScales;
  // An even mesh must still divide the window.
  const h = run.frames.meshes ? resolution.h : (resolution.h * model.window) / base.model.window;
  const log = new MeshLog(recipe.meshLog);
  const again = call.run(recipe.engine.alike(call, survey), { ...resolution, h }, recipe.scales, 2 * run.work, log);
  return again.ending === "done" && log.hasFollowed && isSamePath(run, again) ? call.solution(again, []) : undefined;
}

function varierOf(call: Call, run: Run, base: SolutionData, name: string, asked: readonly number[]): Varier {
  const [{ problem, options }, { scope }] = [call.given, base];
  const changed = (by: number): Problem => ({
    ...problem,
    parameters: { ...problem.parameters, [name]: (scope.parameters.get(name) as number) + by },
  });
  const plain = { ...options, sensitivities: undefined, onProgress: undefined, places: undefined };
  /** The stored times stay where they are, as far as the span of the changed problem allows. */
  const optionsFor = (other: Problem): Options => {
    const { origin, extent } = bareScopeOf(other);
    const isSame = origin.time === scope.origin.time && extent.time === scope.extent.time;
    const times = (options.times ?? asked.map((t) => scope.origin.time + t)).map((t) =>
      clamp(t, origin.time, origin.time + extent.time),
    );
    return isSame || scope.isSteady ? plain : { ...plain, times };
  };
  return {
    repeat(by) {
      const other = changed(by);
      const canRepeat = run.recipe?.engine.alike !== undefined;
      const solution = canRepeat
        ? repeated(call, run, other, optionsFor(other), asked)
        : solveWith(other, optionsFor(other), call.isChecked);
      return solution && (canRepeat || isSamePath(solution.stats, base.stats))
        ? LatticeSolution.dataOf(solution)
        : undefined;
    },
    solve: (by, tolerance) => LatticeSolution.dataOf(solve(changed(by), { ...optionsFor(changed(by)), tolerance })),
  };
}

function solveWith(problem: Problem, options: Options, isChecked: boolean): Solution {
  const { call, outlook } = prepare(problem, options);
  const { model, settings } = call;
  const asked = settings.times;
  call.isChecked = isChecked;
  call.vary = (run, base, name) =>
    variationOf(
      base,
      base.scope.parameters.get(name) as number,
      settings.tolerance,
      varierOf(call, run, base, name, asked),
    );
  const solution = model.scope.isSteady
    ? solveSteady(call)
    : settings.method === "utm"
      ? solveContinuous(call)
      : solveOnLattice(call, outlook);
  for (const name of options.sensitivities ?? []) LatticeSolution.dataOf(solution).vary?.(name);
  settings.onProgress?.({ fraction: 1, time: model.scope.origin.time + model.time, run: call.runs });
  return solution;
}

/** Solves a problem. What it refuses, or cannot finish, throws a `HalflineError`. */
export function solve(problem: Problem, options: Options = {}): Solution {
  return solveWith(problem, options, true);
}

/** A problem solved again, so that it stores these times too. They are counted from its start. */
export function solveAlsoAt(
  problem: Problem,
  options: Options,
  { origin, isSteady }: Scope,
  times: readonly number[],
): SolutionData {
  const again = {
    ...options,
    onProgress: undefined,
    sensitivities: undefined,
    times: isSteady ? undefined : times.map((t) => origin.time + t),
  };
  return LatticeSolution.dataOf(solve(problem, again));
}

/** The first run of a solve alone. It is aimed at the tolerance, but its error is not known. */
export function solveUnchecked(problem: Problem, options: Options = {}): Solution {
  return solveWith(problem, options, false);
}
