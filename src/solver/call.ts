import { located } from "../expression/scope.js";
import { initialValuesOf, typedOf, type Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { LastState, Outlook, Stage } from "../problem/snapshot.js";
import type { SolutionData, SolveAt, Variation } from "../solution/data.js";
import { byName, pickFrames } from "../solution/frames.js";
import { outputsIn } from "../solution/quantity.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { listOf, nearestIndex, range, sortedDistinct } from "../support/arrays.js";
import { memoized, once } from "../support/cache.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import { MeshLog } from "../support/meshLog.js";
import { addCounts, type Counts } from "../support/output.js";
import { windowOutlook } from "../survey/outlook.js";
import { sizesOf, type Size } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { cutIntegralWarnings } from "./beyond.js";
import type { Options, Settings } from "./options.js";
import type { Engine, Resolution, Run } from "./run.js";
import type { Script } from "./script.js";
import { shownFrameOf, shownFramesOf } from "./shown.js";

/** The error of a solve that could not finish. */
export class UnfinishedError extends HalflineError {
  /** The stored times that were reached, and the last good state. */
  readonly solution: Solution;

  constructor(code: ErrorCode, message: string, time: number, solution: Solution) {
    super(code, message, { time });
    this.solution = solution;
  }
}

/** What a run takes over from the solution that it starts from. */
export interface Inheritance {
  error?: number;
  /** For each unknown. */
  scales: number[];
  warnings: string[];
  /** Whether that state is right on all of the half-line, and how far this problem hears along it. */
  isWhole: boolean;
  hears: Outlook;
}

/** One call of `solve`: its clock, its count of runs and work, and the user's callbacks. */
export class Call {
  runs = 0;
  work = 0;
  /** The part of what is left of the progress bar that the next run takes. */
  share = 1;
  /** The last run that reached the end time. */
  finished?: Run;
  /** False if the first run is to be returned as it is. */
  isChecked = true;
  /** True once times have been added to see how runs part. */
  hasLookedCloser = false;
  inherited?: Inheritance;
  script?: Script;
  /** That of the last runs. */
  survey?: Survey;
  /** Finds how the result of a run changes with a parameter. */
  vary?: (run: Run, base: SolutionData, name: string) => Variation;
  leastScales: readonly number[] = [];
  /** Solves the same problem with other stored times. */
  solveAt?: SolveAt;
  /** Of the runs that ran out of work, the one that got furthest. */
  private furthest?: Run;
  private counts?: Counts;
  private done = 0;
  private knownSizes?: Size[];

  constructor(
    readonly model: Model,
    readonly settings: Settings,
    readonly given: { problem: Problem; options: Options } = { problem: {} as Problem, options: {} },
    private readonly started: number = performance.now(),
  ) {}

  /** As far as a few samples of the data tell. */
  get sizes(): Size[] {
    return (this.knownSizes ??= sizesOf(this.model));
  }

  /** Stores more times in the runs to come, for the sake of accuracy alone. */
  compareAlsoAt(times: readonly number[]): void {
    const { settings } = this;
    if (times.length === 0) return;
    settings.shownTimes ??= settings.times;
    const isNew = (t: number): boolean => Math.abs(settings.times[nearestIndex(settings.times, t)] - t) > 1e-9 * t;
    settings.times = sortedDistinct([...settings.times, ...times.filter(isNew)]);
  }

  /** Counts a new run, and makes the function that reports its progress and tells whether to stop. */
  beginRun(): (time: number) => boolean {
    const { onProgress, signal } = this.settings;
    const [from, width, run] = [this.done, this.share * (1 - this.done), ++this.runs];
    this.done += width;
    return (time) => {
      onProgress?.({
        fraction: from + width * Math.min(1, time / this.model.time),
        time: this.model.scope.origin.time + time,
        run,
      });
      return signal?.aborted === true;
    };
  }

  run(
    engine: Engine,
    resolution: Resolution,
    scales: readonly number[],
    maxWork: number,
    meshLog: MeshLog = new MeshLog(),
  ): Run {
    const { times, dense, absoluteTolerances, tolerance } = this.settings;
    // An absolute tolerance is the relative one of a field that is at least this large.
    const raised = (given: readonly number[]): number[] =>
      listOf(given, (scale, field) =>
        Math.max(
          scale,
          (absoluteTolerances[field] ?? 0) / tolerance,
          this.inherited?.scales[field] ?? 0,
          this.leastScales[field] ?? 0,
        ),
      );
    const run = engine.run(resolution, {
      times,
      scales: raised(scales),
      maxWork,
      isDense: dense,
      meshLog,
      shouldStop: this.beginRun(),
    });
    [run.scales, run.recipe] = [raised(run.scales), { engine, scales, meshLog }];
    const { scope } = typedOf(this.model);
    if (run.ending === "done" && scope.outputs?.length)
      run.outputs = outputsIn({ scope, frames: shownFramesOf(this.model, run), given: this.given, story: run.story });
    this.work += run.work;
    if (run.counts) this.counts = this.counts ? addCounts(this.counts, run.counts) : run.counts;
    if (run.ending === "cancelled") this.cancel(run);
    if (run.ending === "done") this.finished = run;
    if (run.ending === "exhausted" && run.time > (this.furthest?.time ?? 0)) this.furthest = run;
    return run;
  }

  /** An earlier run that got further is worth more to the user than the part of a finer one. */
  cancel(partial: Run): never {
    const { scope } = this.model;
    const message = `Cancelled at ${located(scope, "time", partial.time, 17)}, in run ${this.runs}. The error's "solution" holds the result so far.`;
    const longest = this.furthest && this.furthest.time > partial.time ? this.furthest : partial;
    const solution = this.solution(this.finished ?? longest, ["Cancelled before the accuracy was checked."]);
    throw new UnfinishedError("cancelled", message, scope.origin.time + partial.time, solution);
  }

  /** The frames that the user asked for, and the one at which the run stopped short. */
  private shownOf({ frames, ending, hasMetEvent }: Run): number[] {
    const [{ shownTimes }, last] = [this.settings, frames.times.length - 1];
    const shown = new Set(shownTimes ?? frames.times);
    return range(0, last + 1).filter(
      (j) => shown.has(frames.times[j]) || (j === last && (hasMetEvent || ending !== "done")),
    );
  }

  /** `judge` tells how good the last state is beyond the window. Without it the state is taken as it is. */
  solution(
    run: Run,
    warnings: readonly string[],
    errorEstimate?: number,
    { stages, judge }: { stages?: Stage[]; judge?: () => Partial<LastState> } = {},
  ): Solution {
    const { model, settings, solveAt, inherited } = this;
    const { exact, steps, rejectedSteps, nodes, length, kernel, lastState, dense, scales } = run;
    const shown = this.shownOf(run);
    const isWhole = shown.length === run.frames.times.length;
    const [{ scope }, all] = [typedOf(model), shownFramesOf(model, run)];
    const picked = isWhole ? all : pickFrames(all, shown);
    const frames = model.scope.isSteady ? { ...picked, times: picked.times.map(() => 0) } : picked;
    const hasLast = shown.at(-1) === run.frames.times.length - 1;
    const end = run.ending === "done" ? run.time : (frames.times.at(-1) ?? 0);
    const seconds = (performance.now() - this.started) / 1000;
    const { vary } = this;
    const data: SolutionData = {
      given: this.given,
      vary: vary && memoized((name) => vary(run, data, name)),
      scope,
      story: run.story,
      initial: initialValuesOf(model),
      places: settings.places,
      frames,
      exact,
      lastState:
        lastState && hasLast
          ? once(() => ({
              ...lastState(),
              hasRightEnd: model.hasRightEnd && !model.outlet,
              ...(model.outlet && { goodFor: windowOutlook(model) }),
              scales: byName(scope.fields, scales),
              error: errorEstimate,
              ...judge?.(),
            }))
          : undefined,
      stages: stages ?? [{ duration: frames.times.at(-1) ?? 0, hears: inherited?.hears }],
      dense:
        settings.dense && solveAt
          ? {
              end,
              kept: dense && {
                steps: model.chart ? dense.mapped((frame, t) => shownFrameOf(model, run, frame, t)) : dense,
                times: run.frames.times,
              },
            }
          : undefined,
      solveAt,
      errorEstimate,
      warnings: [
        ...[...model.scope.functions.values()].flatMap(({ warning }) => warning ?? []),
        ...(inherited?.warnings ?? []),
        ...warnings,
      ],
      stats: {
        steps,
        rejectedSteps,
        nodes,
        h: frames.h,
        length,
        seconds,
        runs: this.runs,
        kernel,
        ...(this.counts ?? run.counts),
      },
    };
    if (!model.hasRightEnd || model.outlet)
      data.warnings = [...data.warnings, ...cutIntegralWarnings(data, settings.tolerance)];
    return new LatticeSolution(data);
  }
}
