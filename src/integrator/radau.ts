import { PAIR } from "../kernels/kernels.js";
import { doubles, listOf, range } from "../support/arrays.js";
import type { Clock } from "./clock.js";
import { Collocation } from "./collocation.js";
import { fillPlane, setProbes, type Dae, type Norm, type Stages } from "./dae.js";
import { newton, type Equations, type NewtonLimits } from "./newton.js";
import {
  AT_PROBE,
  END_ERROR,
  extrapolation,
  HIGHEST_TERM,
  INTEGRALS,
  MEASURES,
  measuring,
  MIXES,
  MOMENTS,
  NODES,
  POLES,
  PROBE,
  RATE_AT_START,
  STAGES,
} from "./tableau.js";

/** A step to try. */
export interface Step {
  /** The time since the last restart. */
  elapsed: number;
  tau: number;
  clock: Clock;
  /** It cannot be shortened, so Newton's method must not give up on it. */
  isPatient?: boolean;
  /** A stored time lies in it or at its end. */
  isStored?: boolean;
  /** Its errors are not wanted, and are given as zero. */
  isUnchecked?: boolean;
}

/** Where a step starts. The rates are only a guide. */
export interface Origin {
  values: readonly Float64Array[];
  ratesOf(plane: number): Float64Array;
}

/** The errors of a step, relative to the size of the solution: at its end, and within it. */
export interface StepErrors {
  end: number;
  dense: number;
  /** The highest term that the step does hold, of which `dense` is the next. */
  highest: number;
}

/** A step that has been solved. It holds until the integrator tries another. */
export interface Solved {
  errors: StepErrors;
  polynomial: Collocation;
}

/** In a smooth step, the jump from the last rate makes up to this many dense errors. */
const UNSEEN = 30;

/**
 * On nodes at rest a whole region may throw a switch between two stages. That may leave an end error of this `most` times the dense one. It shows as terms that fall slowly, by
 * a ratio r, and the error is taken to be factor·r³ times the dense one.
 */
const switched = { most: 10, factor: 3000 };

const iterating = {
  /**
   * Iterations stop at the `share` of the step's tolerance: their errors all lean one way, so they add up.
   * Steps in log t are few and dear, and the spreading dilutes their errors.
   * Their first correction may go astray at a wall, and the second take that back, so it is left `unjudged` too.
   */
  even: { share: 0.01, most: 9, unjudged: 1 },
  /** On moving nodes the first correction goes astray too, since each stage has its own mesh. */
  moving: { share: 0.01, most: 12, unjudged: 2 },
  spreading: { share: 0.1, most: 14, unjudged: 2 },
  /**
   * In log t the second correction often gains far more than later ones will. What is left lies at a wall and dies in the
   * next step, but a step that is stored counts on no better rate than this.
   */
  storedRate: 0.1,
  /** A failure shows a slow part, which a quick one may hide. So no better rate is assumed than one that fades by this a step. */
  fadingDoubt: 0.5,
  /** Errors need only a digit or two, so their iterations stop at this many times the goal. */
  ofErrors: 3,
  mostPatientIterations: 60,
  /** Corrections below this are rounding. */
  rounding: 2e-15,
  /** The Jacobian is kept while each iteration gains this factor. */
  keptRate: 0.03,
  /** Steps that differ by less than this part share their factors. */
  sameStep: 1e-9,
};

const NO_ERRORS: StepErrors = { end: 0, dense: 0, highest: 0 };

/** Weights on the stages' rates, each times the pace at its stage over a `unit`. */
function paced(weights: readonly number[], clock: Clock, unit: number = 1): number[] {
  return listOf(weights, (weight, j) => (weight * clock.paceAt(NODES[j])) / unit);
}

/** Steps of Radau IIA for one system of equations. */
export class Radau {
  private readonly stages: Stages;
  private factoredTau = 0;
  /** The revision of the equations whose Jacobian may serve another step; −1 if there is none. */
  private linearized = -1;
  /** How much of a correction was left after the next, in the last step. */
  private contraction = 1;
  private doubt = 0;
  /** The step whose stages the planes hold, if it was accepted and the next may continue its polynomial. */
  private acceptedTau = 0;
  /** False until a step has met the algebraic equations. */
  private isConsistent = false;
  private readonly mixes: Record<"toValues" | "toRates" | "spare", number>;
  /** The address of each plane's first pole pair. */
  private readonly solves: number[];

  constructor(
    readonly dae: Dae,
    private readonly norm: Norm,
    private readonly tolerance: number,
  ) {
    const { kernels, values, rightSide } = (this.stages = dae.stages);
    const [toValues, toRates, spare] = range(0, 3).map(() => kernels.heap.allocate(STAGES * STAGES));
    this.mixes = { toValues, toRates, spare };
    this.solves = listOf(values, (_, plane) => rightSide + PAIR * plane);
    kernels.heap.data.set(MIXES.toValues, toValues);
  }

  /** The next step starts from values that may not meet the algebraic equations, as after a jump or on a new mesh. */
  restart(): void {
    this.isConsistent = false;
    this.reject();
  }

  /** Forgets the step just tried. */
  reject(): void {
    [this.acceptedTau, this.contraction] = [0, 1];
    if (!this.dae.hasLinearBulk) this.linearized = -1;
  }

  /** Accepts the step just tried, and gives the rates at its end. */
  accept({ tau }: Step): Float64Array[] {
    const { kernels, rates, size } = this.stages;
    const { data } = kernels.heap;
    [this.acceptedTau, this.isConsistent] = [this.dae.isStationary ? tau : 0, true];
    return listOf(rates, (at) => {
      const last = doubles(size);
      for (let p = 0; p < size; p++) last[p] = data[at + STAGES * p + STAGES - 1];
      return last;
    });
  }

  /** Fills the stages with a straight line. In log t it levels off, since rates there mostly fade as 1/t. */
  private predictLine(origin: Origin, { clock }: Step): void {
    const { stages } = this;
    const pace = clock.paceAt(0);
    const gains = listOf(MOMENTS, (theta) => (pace / clock.paceAt(theta)) ** 2 - 1);
    const slopes = listOf(NODES, (theta) => (pace * pace) / clock.paceAt(theta));
    const shifts = listOf(INTEGRALS, (weights) => weights.reduce((total, weight, j) => total + weight * slopes[j], 0));
    origin.values.forEach((plane, index) => {
      const start = setProbes(stages, stages.values[index], plane);
      const rates = setProbes(stages, stages.rates[index], origin.ratesOf(index));
      stages.kernels.lay(stages.values[index], start, rates, stages.size, shifts, false);
      stages.kernels.lay(stages.rates[index], rates, rates, stages.size, gains, false);
    });
  }

  /** Fills the stages with a first guess: the last step's polynomial, or else a straight line; or with the start itself. */
  private predict(origin: Origin, step: Step, isAtRest: boolean): void {
    const { stages, mixes } = this;
    const { kernels, size } = stages;
    const { data } = kernels.heap;
    const isContinued = this.acceptedTau > 0 && this.dae.isStationary;
    if (!isAtRest && !isContinued) return this.predictLine(origin, step);
    origin.values.forEach((plane, index) => {
      const [at, ratesAt] = [stages.values[index], stages.rates[index]];
      fillPlane(stages, at, plane);
      if (isAtRest) return void data.fill(0, ratesAt, ratesAt + STAGES * size);
      data.set(extrapolation(step.tau / this.acceptedTau), mixes.spare);
      kernels.mix(ratesAt, STAGES, ratesAt, STAGES, size, mixes.spare, false);
      data.set(
        MIXES.integrate.map((entry) => step.tau * entry),
        mixes.spare,
      );
      kernels.mix(at, STAGES, ratesAt, STAGES, size, mixes.spare, true);
    });
  }

  /** Puts the stage polynomial's values and rates at the probe. */
  private fillProbe({ values: start }: Origin, clock: Clock): void {
    const { stages } = this;
    const { values, rates, size, kernels } = stages;
    const toChange = paced(AT_PROBE.change, clock);
    const toRate = paced(AT_PROBE.rate, clock, clock.paceAt(PROBE));
    for (let plane = 0; plane < start.length; plane++) {
      kernels.contract(setProbes(stages, values[plane], start[plane]), rates[plane], size, toChange, true);
      kernels.contract(rates[plane] + STAGES * size, rates[plane], size, toRate, false);
    }
  }

  private factor(origin: Origin, step: Step, isNewJacobian: boolean): void {
    const { dae } = this;
    if (isNewJacobian) {
      this.fillProbe(origin, step.clock);
      dae.linearize();
    }
    dae.linearization.factor(POLES, step.clock.paceAt(PROBE));
    const { data } = this.stages.kernels.heap;
    for (let stage = 0; stage < STAGES; stage++) {
      const pace = step.clock.paceAt(NODES[stage]);
      for (let k = stage; k < STAGES * STAGES; k += STAGES) data[this.mixes.toRates + k] = MIXES.toRates[k] / pace;
    }
    [this.factoredTau, this.linearized] = [step.tau, dae.isStationary ? dae.revision : -1];
  }

  /** Corrects the stages for the residual in the right side, by one solve with the factors at hand. */
  private correct(): void {
    const { mixes, solves } = this;
    const { kernels, size, values, rates } = this.stages;
    this.dae.linearization.solve();
    for (let plane = 0; plane < solves.length; plane++) {
      kernels.mix(values[plane], STAGES, solves[plane], PAIR * solves.length, size, mixes.toValues, true);
      kernels.mix(rates[plane], STAGES, solves[plane], PAIR * solves.length, size, mixes.toRates, true);
    }
  }

  private sizeOfSolves(measure: readonly number[], isKept?: boolean): number {
    return this.norm.ofGroups(this.stages, this.solves, PAIR * this.solves.length, measure, isKept);
  }

  private limitsFor(step: Step, isFresh: boolean): NewtonLimits {
    const isLogarithmic = step.clock.span > 0;
    const { share, most, unjudged } = isLogarithmic
      ? iterating.spreading
      : iterating[this.dae.isStationary ? "even" : "moving"];
    return {
      goal: Math.max(iterating.rounding, share * this.tolerance),
      noise: this.tolerance,
      iterations: step.isPatient ? iterating.mostPatientIterations : most,
      // Until a rate has been seen, the last step's is trusted a little less each time; in log t steps differ too much.
      firstRate: isLogarithmic ? 1 : Math.max(this.contraction, this.doubt, 1e-4) ** 0.8,
      leastRate: step.isStored && isLogarithmic ? iterating.storedRate : 0,
      unjudged,
      isFresh,
      isPatient: step.isPatient === true,
    };
  }

  /** Solves for the stages, and tells whether that has succeeded. */
  private solveStages(origin: Origin, step: Step, isFresh: boolean): boolean {
    let count = 0;
    const equations: Equations = {
      refresh: () => this.factor(origin, step, true),
      correct: () => {
        this.dae.residual();
        this.correct();
        if (++count <= 2) this.norm.cover(this.stages);
        return this.sizeOfSolves(MEASURES.correction) / 2;
      },
    };
    const result = newton(equations, this.limitsFor(step, isFresh));
    this.doubt = result ? iterating.fadingDoubt * this.doubt : 1;
    if (!result) return false;
    this.contraction = result.rate;
    if (!result.isStalled && result.iterations > 1 && !(result.rate < iterating.keptRate)) this.linearized = -1;
    return true;
  }

  /** The defect of the stage polynomial, passed through the factors, gives the errors at the end and within the step. */
  private errorsOf(origin: Origin, step: Step): StepErrors {
    const { dae, stages } = this;
    this.fillProbe(origin, step.clock);
    dae.defect();
    dae.linearization.solve();
    const errors = {
      end: this.sizeOfSolves(MEASURES.endError, true),
      dense: this.sizeOfSolves(MEASURES.denseError),
      // In its first step a state may jump onto the algebraic rows, which is no sign of a step that is too long.
      highest: this.isConsistent
        ? this.norm.ofGroups(stages, stages.rates, STAGES, measuring(paced(HIGHEST_TERM, step.clock)))
        : Infinity,
    };
    // What is smooth in t grows ever faster in log t, and the one probe sees little of that at the end.
    errors.end = Math.max(errors.end, step.clock.span * errors.dense);
    if (dae.hasSwitch && dae.isStationary)
      errors.end = Math.max(
        errors.end,
        errors.dense * Math.min(switched.most, switched.factor * (errors.dense / errors.highest) ** 3 || 0),
      );
    if (dae.hasSwitch && step.elapsed > 0)
      errors.end = Math.max(errors.end, this.missedSwitch(origin, step) - UNSEEN * errors.dense);
    return errors;
  }

  /** A switch before the first stage shows at no stage, but only as a jump from the last step's rate. This is its error. */
  private missedSwitch(origin: Origin, { clock }: Step): number {
    const { kernels, rates, size } = this.stages;
    const [a, b, c, d] = paced(RATE_AT_START, clock, clock.paceAt(0));
    const jumps = doubles(size);
    let largest = 0;
    for (let plane = 0; plane < rates.length; plane++) {
      if (!this.dae.isDifferential(plane)) continue;
      const [{ data }, before] = [kernels.heap, origin.ratesOf(plane)];
      for (let p = 0, k = rates[plane]; p < size; p++, k += STAGES)
        jumps[p] = a * data[k] + b * data[k + 1] + c * data[k + 2] + d * data[k + 3] - before[p];
      largest = Math.max(largest, this.norm.ofPlane(plane, jumps));
    }
    return NODES[0] * clock.paceAt(0) * largest;
  }

  /**
   * Carries the errors at the start of the step just accepted to its `end`, in place. The true solution is the computed one less
   * those errors, so its stages are corrected from there with the factors at hand. False if that does not converge.
   */
  carry(errors: readonly Float64Array[], end: readonly Float64Array[], step: Step): boolean {
    const { stages, solves } = this;
    // This may grow the heap, so it comes before any view of that.
    const residual = this.dae.trueResidual();
    const [{ data }, length, [a, b, c, d]] = [stages.kernels.heap, STAGES * stages.size, END_ERROR];
    // The next step continues the run's own rates.
    const rates = listOf(stages.rates, (at) => data.slice(at, at + length));
    errors.forEach((own, plane) => {
      for (let p = 0, y = stages.values[plane], k = solves[plane]; p < own.length; p++, k += PAIR * solves.length) {
        for (let stage = 0; stage < STAGES; stage++) data[y++] -= own[p];
        // The solves still hold the defect in time.
        own[p] = end[plane][p] + (a * data[k] + b * data[k + 1] + c * data[k + 2] + d * data[k + 3]);
      }
    });
    const correct = (): number => {
      residual();
      this.correct();
      return this.dae.isLinear ? 0 : this.sizeOfSolves(MEASURES.correction) / 2;
    };
    const limits = this.limitsFor(step, true);
    const isSolved =
      newton({ refresh: () => {}, correct }, { ...limits, goal: iterating.ofErrors * limits.goal }) !== undefined;
    errors.forEach((own, plane) => {
      for (let p = 0, y = stages.values[plane] + STAGES - 1; p < own.length; p++, y += STAGES) own[p] -= data[y];
      data.set(rates[plane], stages.rates[plane]);
    });
    return isSolved;
  }

  /** Tries a step, for which the equations have been readied. Undefined if Newton's method fails. */
  step(origin: Origin, step: Step): Solved | undefined {
    const { dae, stages } = this;
    const { isLinear } = dae;
    this.predict(origin, step, isLinear || dae.needsSmoothGuess);
    this.acceptedTau = 0;
    const isSameStep = Math.abs(step.tau / this.factoredTau - 1) < iterating.sameStep;
    const isFresh = this.linearized !== dae.revision || !dae.isStationary || (!isSameStep && !isLinear);
    if (isFresh || !isSameStep) this.factor(origin, step, isFresh);
    if (isLinear) {
      dae.residual();
      this.correct();
      this.norm.cover(stages);
    }
    const isSolved = isLinear || this.solveStages(origin, step, isFresh);
    const errors = isSolved && (step.isUnchecked ? NO_ERRORS : this.errorsOf(origin, step));
    if (!errors || !(errors.end < Infinity)) return void this.reject();
    const polynomial = new Collocation(origin.values, () => stages.kernels.heap.data, stages.values);
    return { errors, polynomial };
  }
}
