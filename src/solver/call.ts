import { located } from "../expression/scope.js";
import { initialValuesOf, type Model } from "../problem/model.js";
import { LatticeSolution, type Solution, type SolutionData } from "../solution/solution.js";
import { listOf } from "../support/arrays.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import { sizesOf, type Size } from "../survey/sizes.js";
import type { Settings } from "./options.js";
import type { Engine, Resolution, Run } from "./run.js";

/** The error of a solve that could not finish. */
export class UnfinishedError extends HalflineError {
  /** The stored times that were reached, and the last good state. */
  readonly solution: Solution;

  constructor(code: ErrorCode, message: string, time: number, solution: Solution) {
    super(code, message, { time });
    this.solution = solution;
  }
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
  private done = 0;
  private knownSizes?: Size[];

  constructor(
    readonly model: Model,
    readonly settings: Settings,
    private readonly given: SolutionData["given"] = { problem: {}, options: {} },
    private readonly started: number = performance.now(),
  ) {}

  /** As far as a few samples of the data tell. */
  get sizes(): Size[] {
    return (this.knownSizes ??= sizesOf(this.model));
  }

  /** Counts a new run, and makes the function that reports its progress and tells whether to stop. */
  beginRun(): (time: number) => boolean {
    const { onProgress, signal } = this.settings;
    const [from, width, run] = [this.done, this.share * (1 - this.done), ++this.runs];
    this.done += width;
    return (time) => {
      onProgress?.({
        fraction: from + (width * time) / this.model.time,
        time: this.model.scope.origin.time + time,
        run,
      });
      return signal?.aborted === true;
    };
  }

  run(engine: Engine, resolution: Resolution, scales: readonly number[], maxWork: number): Run {
    const { times, absoluteTolerances, tolerance } = this.settings;
    // An absolute tolerance is the relative one of a field that is at least this large.
    const raised = (given: readonly number[]): number[] =>
      listOf(given, (scale, field) => Math.max(scale, absoluteTolerances[field] / tolerance));
    const run = engine.run(resolution, { times, scales: raised(scales), maxWork, shouldStop: this.beginRun() });
    run.scales = raised(run.scales);
    this.work += run.work;
    if (run.ending === "cancelled") this.cancel(run);
    if (run.ending === "done") this.finished = run;
    return run;
  }

  /** A whole earlier run is worth more to the user than the part of a finer one. */
  cancel(partial: Run): never {
    const { scope } = this.model;
    const message = `Cancelled at ${located(scope, "time", partial.time, 17)}, in run ${this.runs}. The error's "solution" holds the result so far.`;
    const solution = this.solution(this.finished ?? partial, ["Cancelled before the accuracy was checked."]);
    throw new UnfinishedError("cancelled", message, scope.origin.time + partial.time, solution);
  }

  solution(run: Run, warnings: readonly string[], errorEstimate?: number): Solution {
    const { frames, exact, steps, rejectedSteps, nodes, length, kernel } = run;
    const seconds = (performance.now() - this.started) / 1000;
    return new LatticeSolution({
      given: this.given,
      scope: this.model.scope,
      initial: initialValuesOf(this.model),
      places: this.settings.places,
      frames,
      exact,
      errorEstimate,
      warnings: [...[...this.model.scope.functions.values()].flatMap(({ warning }) => warning ?? []), ...warnings],
      stats: { steps, rejectedSteps, nodes, h: frames.h, length, seconds, runs: this.runs, kernel },
    });
  }
}
