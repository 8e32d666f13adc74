import { LIMITS } from "../support/limits.js";
import type { Size } from "../survey/sizes.js";
import type { Call } from "./call.js";
import { farActivity, relativeDifference } from "./estimate.js";
import { blowUp, fail, giveUp, isBlowUp, isPutOff, outOfWork } from "./failures.js";
import type { Engine, Resolution, Run } from "./run.js";

const running = {
  /** An error made while a solution is still small grows with it, so a run starts at no more than this many times the data's scale. */
  startingScale: 10,
  /** Where the data give no scale, it starts at this part of the scale that the last run reached; but not in a thin region, where small errors make large slopes. */
  foundScale: 0.1,
  /** After a breakdown: how many runs to try, and the gain in the step and the buffer from one to the next. */
  mostBreakdowns: 5,
  gain: 12,
  widen: 1.5,
  /** A change from more buffer of less than this part of the tolerance settles the buffer. */
  settled: 0.2,
  /** Below this part of the tolerance, what reaches the far end is of no account. */
  quiet: 0.1,
  /** A run with more buffer must leave work for this many like it. */
  spare: 3,
  /** All the runs of a call, with both engines and every retry, take at most this many times `maxWork`. */
  overrun: 2,
};

/** Makes the runs of one engine, within a budget of work. It sees to breakdowns and to the buffer at the far end. */
export class Runner {
  /** The error due to the far end, once a run with more buffer has shown it to be small. */
  bufferError?: number;
  /** An error above this shows that the engine will not catch up with another's result. */
  outclassedAt = Infinity;
  private scales: number[];
  private readonly spentBefore: number;

  /** `onFixedStepFailure` explains a run with a fixed step that did not stay finite. */
  constructor(
    readonly call: Call,
    readonly engine: Engine,
    private readonly sizes: readonly Size[],
    readonly budget: number,
    private readonly onFixedStepFailure?: (run: Run) => never,
  ) {
    this.scales = sizes.map(({ scale }) => scale);
    this.spentBefore = call.work;
  }

  get workLeft(): number {
    return this.budget - (this.call.work - this.spentBefore);
  }

  private attempt(resolution: Resolution, maxWork: number): Run {
    const { call } = this;
    const left = running.overrun * Math.max(call.settings.maxWork, LIMITS.assuredWork) - call.work;
    const run = call.run(
      this.engine,
      resolution,
      this.scales,
      this.onFixedStepFailure ? Infinity : Math.min(maxWork, left),
    );
    const startingScale = ({ scale, isGuess }: Size, field: number): number =>
      Math.max(
        Math.min(run.scales[field] || Infinity, running.startingScale * scale),
        isGuess && !this.engine.triesBuffer && !call.model.chart?.regions ? running.foundScale * run.scales[field] : 0,
      );
    if (run.ending === "done") this.scales = this.sizes.map(startingScale);
    return run;
  }

  /** A run that is finer than asked if it has to be. A breakdown that stays where it is under refinement is the problem's own. */
  run(resolution: Resolution, maxWork: number): Run {
    const { call, engine } = this;
    let run = this.attempt(resolution, maxWork);
    const failures: Run[] = [];
    while (run.ending === "singular" || run.fault) {
      const [failed, before] = [run, failures.at(-1)];
      failures.push(failed);
      if (failed.fault && (failed.time === 0 || (before && !isPutOff(before, failed)) || this.onFixedStepFailure))
        fail(call, failed.fault.code, failed.fault.message, failed);
      this.onFixedStepFailure?.(failed);
      if (failures.length === running.mostBreakdowns) giveUp(call, failures);
      const hasRecovered = engine.recover?.(failed) ?? false;
      const finer = engine.finer(failed.resolution, running.gain, engine.boldGain, running.widen);
      const isFinest = finer.h === failed.resolution.h && finer.stepTolerance === failed.resolution.stepTolerance;
      if (isFinest && !hasRecovered) giveUp(call, failures);
      run = this.attempt(hasRecovered ? failed.resolution : finer, maxWork);
      if (run.fault) continue;
      if (run.ending === "exhausted") giveUp(call, failures);
      if (!hasRecovered && isBlowUp(call.model, failed, run)) blowUp(call, run, run.time);
    }
    return run;
  }

  first(tolerance: number, maxWork: number): Run {
    const { engine } = this;
    let run = this.run(engine.first(), maxWork);
    if (run.ending === "exhausted" && !run.isLost && maxWork > 0 && this.workLeft > 0)
      run = this.run(engine.coarser(run.resolution), maxWork);
    if (run.ending === "exhausted") outOfWork(this.call, run);
    // Two runs that differ in more than their resolution could share an error that their difference would hide.
    const again =
      engine.learnFrom?.(run) && this.isBufferOpen(run, tolerance) ? this.run(run.resolution, maxWork) : run;
    return again.ending === "done" ? again : run;
  }

  /** Whether the far end may still matter. */
  isBufferOpen(run: Run, tolerance: number): boolean {
    return this.engine.triesBuffer && this.bufferError === undefined && farActivity(run) > running.quiet * tolerance;
  }

  /**
   * Doubles the buffer until that no longer changes the result, and then records that last change as its error.
   * Changes below `noise` may be the mesh's doing, so they end the search if they stop falling.
   */
  lengthen(run: Run, tolerance: number, noise: number): Run {
    const negligible = Math.max(
      running.settled * tolerance,
      this.onFixedStepFailure ? 0 : 2 * run.resolution.stepTolerance,
    );
    for (let current = run, lastChange = Infinity; ;) {
      const resolution = { ...current.resolution, buffer: 2 * current.resolution.buffer };
      if (
        farActivity(current) <= negligible ||
        running.spare * this.engine.workFor(resolution, current) > this.workLeft
      )
        return current;
      const longer = this.attempt(resolution, this.workLeft);
      if (longer.ending !== "done") return current;
      const change = relativeDifference(current, longer);
      if (change <= running.settled * tolerance) this.bufferError = 2 * change;
      const isNoise = change < noise && (change > lastChange / 2 || longer.steps > 2 * current.steps);
      if (change <= negligible || isNoise) return current;
      [current, lastChange] = [longer, change];
    }
  }
}
