import type { MeshStep } from "../adapt/adaptor.js";
import type { Movement } from "../adapt/meshVelocity.js";
import { USES } from "../expression/tree.js";
import { clockFor, lengthAtPace } from "../integrator/clock.js";
import { StepController } from "../integrator/controller.js";
import type { Step, StepErrors } from "../integrator/radau.js";
import type { Plan } from "../plan/plan.js";
import type { Stretch } from "../restart/stretch.js";
import { clamp } from "../support/arrays.js";
import type { Survey } from "../survey/survey.js";
import { SAME_TIME, stepLimiter } from "../survey/timeline.js";
import type { Output } from "./output.js";
import type { StopTimes } from "./stopTimes.js";

const planning = {
  /** No even step takes more than this part of the time, at a fineness of 1. */
  longestStep: 0.2,
  /**
   * At second order in time, what a short step misses of an impulse is in the rate, and shows in the field only later.
   * So under a force, a step takes no more than this part of a piece of the data, at a fineness of 1. It nears
   * a short piece by degrees, since a long step that ends on the faint foot of a pulse gives that foot its whole length.
   */
  impulse: { ofPiece: 0.25, ofWay: 0.75 },
  /** A stored time is landed on if steps that could read it off would be shorter than so many of its intervals. */
  landing: 1.2,
  /**
   * In a table of at least so many rows, the error that a row causes dies away within a few more `ahead`, so it may be
   * this many times larger. In a linear problem it is checked only now and then, while below the `routine` part of that.
   * Nearer to a stored time it fades as this power of the steps that are left.
   */
  rows: { least: 100, ahead: 3, forgiven: 3000, routine: 0.5, fading: 3 },
  /** In a step the nodes' speed changes by no more than this part. */
  speedChange: 0.5,
  /** Of steps whose errors are not needed, one in this many is checked all the same. */
  checked: 8,
};

/** A step, with what decides whether it is accepted. Its `end` is counted from the restart. */
export interface PlannedStep extends MeshStep {
  end: number;
  /** It is taken whatever its error: the user fixed it, or it is at the floor. */
  isForced: boolean;
  /** The length of the row of a long table in which its error is forgiven, or 0. */
  row: number;
  /** How many times the tolerance its error may be. */
  allowed: number;
}

/** Where a run stands. */
export interface Position {
  time: number;
  /** Since the restart. */
  elapsed: number;
  steps: number;
}

export function hasLongTable({ timeline, hardest }: Survey): boolean {
  return timeline.knots.length >= planning.rows.least && hardest === "dissipative";
}

/** Chooses the steps of a run, and judges their errors. */
export class StepPlanner {
  private readonly control: StepController;
  private readonly limit: (t: number, tau: number) => number;
  private readonly hasLongTable: boolean;
  private stretch!: Stretch;
  private leastStep = 0;
  private lastExcess = Infinity;

  constructor(
    private readonly plan: Plan,
    private readonly output: Output,
    private readonly position: Readonly<Position>,
  ) {
    const { timeline } = plan.survey;
    this.control = new StepController(plan.tolerance);
    const mayHaveImpulse = plan.model.equations.some(
      ({ timeOrder, relation }) => timeOrder > 1 && relation.uses & USES.time,
    );
    const { ofPiece, ofWay } = planning.impulse;
    this.limit = stepLimiter(
      timeline,
      mayHaveImpulse ? { ofPiece: Math.min(1, ofPiece * plan.fineness), ofWay } : undefined,
    );
    this.hasLongTable = hasLongTable(plan.survey) && !output.dense;
  }

  restart(stretch: Stretch, firstStep: number): void {
    this.leastStep = stretch.floors.step;
    this.stretch = stretch;
    this.control.restart(firstStep);
  }

  /** The next step toward the next stop time. */
  next(stops: StopTimes, motion: Movement | undefined, isLinear: boolean): PlannedStep {
    const { plan, control, output, stretch } = this;
    const [{ time, elapsed, steps }, { floors, from }, velocity] = [this.position, stretch, motion?.velocity];
    const { interval } = stops;
    let stop = stops.next;
    if (plan.dt !== undefined) {
      const onGrid = plan.dt * (Math.floor(time / plan.dt + 1e-9) + 1) - from;
      const end = onGrid > stop - 1e-9 * plan.dt ? stop : onGrid;
      return {
        elapsed,
        velocity,
        tau: end - elapsed,
        clock: clockFor(elapsed, end - elapsed),
        end,
        isPatient: true,
        isStored: false,
        isUnchecked: false,
        isForced: true,
        row: 0,
        allowed: 1,
      };
    }
    const shortest = elapsed < floors.duration ? this.leastStep : 0;
    const power = motion?.power;
    const paceOf = (length: number): number => clockFor(elapsed, length, power).paceAt(0);
    const longest = Math.min(
      motion?.longest ?? Infinity,
      power ? Infinity : planning.longestStep * plan.fineness * Math.max(time, plan.model.time),
    );
    const [accurate, dense] = [
      lengthAtPace(elapsed, control.tau, power),
      lengthAtPace(elapsed, control.denseTau, power),
    ];
    let wanted = Math.min(longest, Math.max(shortest, this.limit(time, accurate)));
    const stored = output.nextTime - from;
    if (stored < stop - SAME_TIME * plan.model.time) {
      if (Math.min(wanted, dense) < planning.landing * output.nextInterval) stop = stored;
      else if (elapsed + wanted > stored) wanted = Math.min(wanted, dense);
    }
    const left = paceOf(stop - elapsed);
    const pace = control.toward(left, paceOf(wanted), velocity === undefined);
    const tau = pace === left ? stop - elapsed : lengthAtPace(elapsed, pace, power);
    const most = planning.speedChange / tau;
    const clock = clockFor(elapsed, tau, power, clamp(motion?.acceleration ?? 0, -most, most));
    const end = tau === stop - elapsed ? stop : elapsed + tau;

    const { ahead, forgiven, routine } = planning.rows;
    const isForced = tau <= 1.01 * shortest;
    const isForgiven =
      this.hasLongTable && tau * plan.rowSteps <= interval * (1 + 1e-6) && output.nextTime - time > ahead * interval;
    const isRoutine = isForgiven && this.lastExcess < routine * forgiven && isLinear && plan.conditions.length === 0;
    const isUnchecked = ((isForced && end < stop) || isRoutine) && steps % planning.checked > 0;
    const fading = this.hasLongTable ? clamp(((stored - end) / tau) ** planning.rows.fading, 1, forgiven) : 1;
    const [row, allowed] = isForgiven ? [interval, forgiven] : [0, fading];
    return {
      elapsed,
      velocity,
      tau,
      clock,
      end,
      isPatient: false,
      isStored: stored <= end + SAME_TIME * plan.model.time,
      isUnchecked,
      isForced,
      row,
      allowed,
    };
  }

  /** An event is read within a step, as a stored time is, and is forgiven nothing. */
  isAccurate(step: PlannedStep, errors: StepErrors, hasEvent: boolean): boolean {
    const isReadWithin = hasEvent || this.output.nextTime - this.stretch.from < step.end - 1e-9 * step.tau;
    const allowed = hasEvent ? 1 : step.allowed;
    return step.isForced || this.control.excessOf(errors, isReadWithin) <= allowed;
  }

  learn(step: PlannedStep, errors: StepErrors, isAccurate: boolean, hasEvent: boolean): void {
    const { control } = this;
    if (step.isUnchecked) return;
    const isForgiven = step.row > 0 && !hasEvent;
    this.lastExcess = control.excessOf(errors, false);
    control.update(step.clock, errors, isAccurate, hasEvent ? 1 : step.allowed);
    if (isAccurate && isForgiven) control.tau = Math.min(control.tau, (step.row / this.plan.rowSteps) * (1 + 1e-6));
    if (!isAccurate && hasEvent) control.tau = Math.min(control.tau, control.denseTau);
  }

  /** After a step that could not be taken at all. Not even the floor stands against that. */
  failed({ clock }: Step): void {
    this.control.failed(clock.paceAt(0));
    this.leastStep = Math.min(this.leastStep, this.control.tau);
  }
}
