import type { Model } from "../problem/model.js";
import { LatticeSolution, type Solution, type SolutionData } from "../solution/solution.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import { brief } from "../support/wording.js";
import type { Settings } from "./options.js";
import { runOnce, type Plan, type Run } from "./run.js";

/** The error of a solve that could not finish. */
export class UnfinishedError extends HalflineError {
  /** The stored times that were reached, and the last good state. */
  readonly solution: Solution;

  constructor(code: ErrorCode, message: string, time: number, solution: Solution) {
    super(code, message, { time });
    this.solution = solution;
  }
}

/** What a solution needs from a run, stepped or not. */
export type Outcome = Pick<Run, "frames" | "steps" | "rejectedSteps" | "nodes" | "length" | "kernel"> &
  Pick<SolutionData, "exact">;

const OBSTACLES = {
  rounding: "Rounding errors are larger than that. Ask for a larger tolerance.",
  roughness:
    'The error falls slowly as the mesh is refined, as at a shock, a jump, a kink or a collapse. Smooth the data, add diffusion, store later times, or raise "maxWork".',
  work: 'A finer run would pass the limit on work. Raise "maxWork", or ask for a larger tolerance.',
};

export type Obstacle = keyof typeof OBSTACLES;

/** One call of `solve`: its clock, its count of runs and work, its warnings, and the user's callbacks. */
export class Solving {
  readonly warnings: string[] = [];
  runs = 0;
  work = 0;
  /** The part of the progress bar that is left which the next run takes. */
  share = 1;
  /** The last run that reached the end time. */
  finished?: Outcome;
  private done = 0;

  constructor(
    readonly model: Model,
    readonly settings: Settings,
    private readonly given: SolutionData["given"] = { problem: {}, options: {} },
    private readonly started: number = performance.now(),
  ) {}

  /** Counts a new run, and makes the function that reports its progress and tells whether to stop. */
  beginRun(): (time: number, part?: number) => boolean {
    const { onProgress, signal } = this.settings;
    const [from, width, run] = [this.done, this.share * (1 - this.done), ++this.runs];
    this.done += width;
    return (time, part = time / this.model.time) => {
      onProgress?.({ fraction: from + width * part, time, run });
      return signal?.aborted === true;
    };
  }

  run(plan: Plan, scales: readonly number[], maxWork: number, settings: Settings = this.settings): Run {
    const run = runOnce(this.model, settings, plan, {
      times: settings.times,
      scales,
      maxWork,
      shouldStop: this.beginRun(),
    });
    this.work += run.work;
    if (run.ending === "cancelled") this.cancel(run, run.time);
    if (run.ending === "done" && settings === this.settings) this.finished = run;
    return run;
  }

  /** A whole earlier run is worth more to the user than the part of a finer one. */
  cancel(partial: Outcome, time: number): never {
    this.warnings.push("Cancelled before the accuracy was checked.");
    const message = `Cancelled at ${this.model.scope.coordinates.time} = ${time}, in run ${this.runs}. The error's "solution" holds the result so far.`;
    throw new UnfinishedError("cancelled", message, time, this.solution(this.finished ?? partial));
  }

  /** Warns if the estimate misses the tolerance. The cause is an obstacle, or the options that the user fixed. */
  warnOfShortfall(estimate: number, cause: Obstacle | readonly string[] = "work"): void {
    const { tolerance } = this.settings;
    if (estimate <= tolerance) return;
    const size =
      estimate < Infinity ? `the error is estimated at ${brief(estimate, 2)}` : "the error could not be estimated";
    const reason =
      typeof cause === "string"
        ? OBSTACLES[cause]
        : `The given ${cause.join(" or ")} limits the accuracy. Refine it, or leave it out.`;
    this.warnings.push(`The tolerance ${brief(tolerance)} was not met: ${size}. ${reason}`);
  }

  solution({ frames, exact, steps, rejectedSteps, nodes, length, kernel }: Outcome, errorEstimate?: number): Solution {
    const { scope, fields } = this.model;
    const stats = {
      steps,
      rejectedSteps,
      nodes,
      h: frames.h,
      length,
      seconds: (performance.now() - this.started) / 1000,
      runs: this.runs,
      kernel,
    };
    return new LatticeSolution({
      given: this.given,
      scope,
      frames,
      exact,
      errorEstimate,
      stats,
      initial: fields.map(({ initial }) => initial),
      warnings: [...this.warnings],
    });
  }
}
