import { largestDifferences } from "../solution/frames.js";
import { LIMITS } from "../support/limits.js";
import { blowUp, outOfWork, unstable } from "./failures.js";
import type { Settings } from "./options.js";
import type { Outline } from "./outline.js";
import { Planner, type Resolution } from "./planner.js";
import type { Run } from "./run.js";
import type { Obstacle, Solving } from "./solving.js";
import { judge, type Evidence, type Verdict } from "./verdict.js";

/** A run, with its estimated error and, if that misses the tolerance, the reason. */
export interface Refined {
  run: Run;
  estimate: number;
  obstacle?: Obstacle;
}

interface Trial {
  resolution: Resolution;
  run: Run;
}

/** No estimate claims less than rounding, or than this part of the tolerance: two runs share errors that small. */
const ROUNDING = 1e-13;
const LEAST_CLAIM = 0.005;
/** A coarse run may look hopeless only because it resolves nothing yet, so a run must take this part of the work first. */
const PATIENCE = 0.08;
const MOST_SINGULAR_RUNS = 5;
const MOST_RUNS = 40;
/** A refinement by this many least gains is not expected to be the last, so it leaves the length alone. */
const BOLD_GAIN = 20;
/** A run that takes this many times its expected work is taken to be unresolved, and a finer one is tried. */
const RUNAWAY_WORK = 30;

/** The difference between two runs, relative to the size of each field, in the field where it is largest. */
export function relativeDifference(coarse: Run, fine: Run): number {
  const differences = largestDifferences(coarse.frames, fine.frames, fine.scales.length);
  return Math.max(
    ...differences.map((difference, field) =>
      difference === 0 ? 0 : difference / (fine.scales[field] || coarse.scales[field]),
    ),
  );
}

function farActivity({ farVariations, scales }: Run): number {
  return Math.max(...farVariations.map((variation, field) => (variation === 0 ? 0 : variation / scales[field])));
}

/**
 * Meets a tolerance by comparing runs. Each is finer than the last in mesh, step and, if it matters, length, so their
 * difference measures the coarser one's whole error. How that difference falls gives the finer one's.
 */
export class Refinement {
  private readonly planner: Planner;
  private scales: number[];
  private readonly spentBefore: number;
  private tolerance: number;
  /** The error due to the far end, once a longer run has shown it to be small. */
  private lengthError?: number;

  /** `onFixedStepFailure` explains a run with a fixed step that did not stay finite. */
  constructor(
    private readonly solving: Solving,
    private readonly settings: Settings,
    private readonly outline: Outline,
    private readonly onFixedStepFailure: (run: Run) => never,
  ) {
    this.planner = new Planner(solving.model, settings, outline);
    this.scales = outline.sizes.map(({ scale }) => scale);
    this.spentBefore = solving.work;
    this.tolerance = Math.max(settings.tolerance, 10 * ROUNDING);
  }

  private get workLeft(): number {
    return this.settings.maxWork - (this.solving.work - this.spentBefore);
  }

  private attempt(resolution: Resolution, maxWork: number): Trial {
    const run = this.solving.run(
      this.planner.plan(resolution),
      this.scales,
      this.settings.dt === undefined ? maxWork : Infinity,
      this.settings,
    );
    // An error made while a solution is still small grows with it, so the scale starts near that of the data.
    const startingScale = (scale: number, field: number): number =>
      Math.min(scale || Infinity, 10 * this.outline.sizes[field].scale);
    if (run.ending === "done") this.scales = run.scales.map(startingScale);
    return { resolution, run };
  }

  /** A run that is finer than asked if it has to be. A singularity that stays where it is under refinement is a blow-up. */
  private finish(resolution: Resolution, maxWork: number): Trial {
    let trial = this.attempt(resolution, maxWork);
    for (let count = 1; trial.run.ending === "singular"; count++) {
      const { run } = trial;
      if (this.settings.dt !== undefined) this.onFixedStepFailure(run);
      if (count === MOST_SINGULAR_RUNS) unstable(this.solving, run);
      const mayBeShock = !this.planner.widensShocks && this.planner.viscositiesAt(trial.resolution.h).some(Boolean);
      this.planner.widensShocks = true;
      trial = this.attempt(
        mayBeShock ? trial.resolution : this.planner.finer(trial.resolution, 12, 2 ** this.planner.spaceOrder, 1.5),
        maxWork,
      );
      if (trial.run.ending === "exhausted") unstable(this.solving, run);
      const hasStayed =
        !mayBeShock && trial.run.ending === "singular" && Math.abs(trial.run.time - run.time) <= 2e-3 * run.time;
      if (hasStayed) blowUp(this.solving, trial.run, trial.run.time, trial.run.growth > 10);
    }
    return trial;
  }

  private firstTrial(): Trial {
    const budget = Math.max(this.settings.maxWork, LIMITS.work) / 4;
    let trial = this.finish(this.planner.first(this.settings.tolerance), budget);
    if (trial.run.ending === "exhausted") trial = this.finish(this.planner.coarser(trial.resolution), budget);
    if (trial.run.ending === "exhausted") outOfWork(this.solving, trial.run);
    // Two runs with different damping could share an error that their difference would hide.
    const again =
      this.planner.learnFrom(trial.run) && this.isLengthOpen(trial.run) ? this.finish(trial.resolution, budget) : trial;
    return again.run.ending === "done" ? again : trial;
  }

  /**
   * Doubles the room at the far end until that no longer changes the result, and then records that last change as the
   * error of the length. Changes below `noise` may be the mesh's doing, so they end the search if they stop falling.
   */
  private lengthen(trial: Trial, noise: number): Trial {
    const negligible = Math.max(
      this.tolerance / 5,
      this.settings.dt === undefined ? 2 * trial.resolution.stepTolerance : 0,
    );
    for (let current = trial, lastChange = Infinity; ;) {
      const resolution = { ...current.resolution, room: 2 * current.resolution.room };
      if (farActivity(current.run) <= negligible || 3 * this.planner.workFor(resolution, current.run) > this.workLeft)
        return current;
      const longer = this.attempt(resolution, this.workLeft);
      if (longer.run.ending !== "done") return current;
      const change = relativeDifference(current.run, longer.run);
      if (change <= this.tolerance / 5) this.lengthError = 2 * change;
      const isNoise = change < 3 * noise && (change > lastChange / 2 || longer.run.steps > 2 * current.run.steps);
      if (change <= negligible || isNoise) return current;
      [current, lastChange] = [longer, change];
    }
  }

  /** Whether the far end may still matter. */
  private isLengthOpen(run: Run): boolean {
    return this.planner.choosesLength && this.lengthError === undefined && farActivity(run) > this.tolerance / 10;
  }

  /** The next resolution: one with the gain wanted if the work allows, else the least step up, else none. */
  private nextResolution({ resolution, run }: Trial, gain: number, meshGain: number): Resolution | undefined {
    const { planner } = this;
    // A layer that nothing has reached can be as thin as the next mesh allows.
    const widen = this.isLengthOpen(run) ? 1.5 : this.lengthError === undefined ? 0.75 : 1;
    const [bold, modest] = [
      planner.finer(resolution, gain, meshGain, gain > BOLD_GAIN * planner.leastGain ? Math.min(1, widen) : widen),
      planner.finer(resolution, planner.leastGain, planner.leastGain, widen),
    ];
    // A bold step must leave work for the run that confirms it.
    if (4 * planner.workFor(bold, run) <= this.workLeft) return bold;
    return planner.workFor(modest, run) <= this.workLeft ? modest : undefined;
  }

  private evidenceOf(coarse: Trial, fine: Trial): Evidence {
    const hasWidenedShocks = fine.run.plan.viscosities?.some(Boolean);
    return {
      difference: relativeDifference(coarse.run, fine.run),
      promised: this.planner.gainBetween(coarse.resolution, fine.resolution),
      assumed: hasWidenedShocks ? 0 : this.outline.isRough ? 0.2 : 0.45,
      // The error of the far end follows no known order.
      leastShare: this.isLengthOpen(fine.run) ? 1 : 0.3,
      rounding: this.planner.roundingAt(fine.resolution.h),
      unchecked:
        this.isLengthOpen(fine.run) && fine.resolution.room <= coarse.resolution.room ? farActivity(fine.run) : 0,
    };
  }

  /** Rounding has the upper hand, or at the observed rate the tolerance is over a hundredfold finer mesh away. */
  private isHopeless({ obstacle, stalls, rounding, delivered, likely }: Verdict, run: Run): boolean {
    if (obstacle === "rounding" && (stalls > 1 || rounding > this.tolerance / 2)) return true;
    const isFar = delivered !== undefined && likely / this.tolerance > 100 ** (delivered * this.planner.spaceOrder);
    return isFar && run.work > PATIENCE * this.settings.maxWork;
  }

  /** `floorOf` measures the error that the user's fixed choices leave; refining far below that would be wasted. */
  refine(floorOf?: (run: Run) => number): Refined {
    const { planner, settings } = this;
    const { leastGain } = planner;
    let coarse = this.firstTrial();
    if (settings.h !== undefined && settings.dt !== undefined) {
      return { run: planner.choosesLength ? this.lengthen(coarse, 0).run : coarse.run, estimate: 0 };
    }
    let best: Refined | undefined;
    let before: Verdict | undefined;
    // There is no estimate without a second run, so that one is made whatever the limit on work.
    let resolution: Resolution | undefined =
      this.nextResolution(coarse, leastGain, leastGain) ?? planner.finer(coarse.resolution, leastGain, leastGain, 1.5);
    while (resolution && this.solving.runs < MOST_RUNS) {
      const allowed = best ? 1.5 * this.workLeft : Math.max(settings.maxWork, LIMITS.work);
      const expected = RUNAWAY_WORK * planner.workFor(resolution, coarse.run);
      let fine = this.finish(resolution, Math.min(allowed, expected));
      if (fine.run.ending === "exhausted" && 2 * expected < allowed) {
        fine = this.finish(planner.finer(resolution, leastGain, 2 ** planner.spaceOrder, 1), allowed - expected);
      }
      if (fine.run.ending === "exhausted") break;
      const verdict = judge(this.evidenceOf(coarse, fine), before);
      const { difference, delivered, likely, obstacle } = verdict;
      const estimate = Math.max(ROUNDING, LEAST_CLAIM * this.tolerance, verdict.bound + (this.lengthError ?? 0));
      const floor = floorOf && !best && estimate > this.tolerance ? floorOf(fine.run) : 0;
      if (floor < Infinity) this.tolerance = Math.max(this.tolerance, floor / 10);
      best = { run: fine.run, estimate, obstacle: estimate <= this.tolerance ? "rounding" : obstacle };
      if (estimate <= this.tolerance || this.isHopeless(verdict, fine.run)) break;

      const suspectsLength =
        this.isLengthOpen(fine.run) && (delivered ?? 0) < 0.6 && farActivity(fine.run) > difference / 2;
      coarse = suspectsLength ? this.lengthen(fine, difference / 3) : fine;
      // If the length was the cause, the difference says nothing of the mesh or the step.
      before = coarse !== fine && relativeDifference(fine.run, coarse.run) > likely / 100 ? undefined : verdict;
      const gain = before ? Math.max(leastGain, likely / this.tolerance) : leastGain;
      resolution = this.nextResolution(coarse, gain, gain ** (1 / Math.max(0.25, before?.delivered ?? 1)));
    }
    return best ?? { run: coarse.run, estimate: Infinity, obstacle: "work" };
  }
}
