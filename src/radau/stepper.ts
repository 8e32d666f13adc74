import { PAIR } from "../kernels/kernels.js";
import type { Mesh } from "../mesh/mesh.js";
import { doubles, listOf, range } from "../support/arrays.js";
import type { Clock } from "./clock.js";
import type { Form } from "./form.js";
import { ARRIVING, type Gauge } from "./gauge.js";
import type { Jacobian } from "./jacobian.js";
import { reactionRateOf, type Plan } from "./plan.js";
import { alongNodes } from "./slopes.js";
import type { State } from "./state.js";
import type { System } from "./system.js";
import {
  AT_PROBE,
  changeWeights,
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
  /** The time since the data last changed suddenly. */
  elapsed: number;
  tau: number;
  clock: Clock;
  /** Of the nodes; none if they rest. */
  velocity?: Float64Array;
  timeAt(elapsed: number): number;
  /** Newton's method proper, with a new Jacobian for each of many iterations: for a step that cannot be shortened. */
  isPatient?: boolean;
  /** A stored time lies in it or at its end. */
  isStored?: boolean;
  /** Its errors are not wanted, and are given as zero. */
  isUnchecked?: boolean;
}

/** The errors of a step, relative to the size of the solution: at its end, and within it. */
export interface StepErrors {
  end: number;
  dense: number;
  /** The highest term that the step does hold, of which `dense` is the next. */
  highest: number;
}

/** In a smooth step, the jump from the last rate makes up to this many dense errors. */
const UNSEEN = 30;

const newton = {
  /**
   * Iterations stop at the `share` of the step's tolerance: their errors all lean one way, so they add up. After `many`
   * the next step is no longer. Steps in log t are few and dear, and the spreading dilutes their errors.
   * Their first correction may go astray at a wall, and the second take that back, so it is left `unjudged` too.
   */
  even: { share: 0.01, most: 9, many: 6, unjudged: 1 },
  spreading: { share: 0.1, most: 14, many: 10, unjudged: 2 },
  /**
   * In log t the second correction often gains far more than later ones will. What is left lies at a wall and dies in the
   * next step, but a step that is stored counts on no better rate than this.
   */
  storedRate: 0.1,
  mostPatientIterations: 60,
  /** A reaction makes this share of the Jacobian in its front, once that has lasted well over so many of its times. */
  reaction: { share: 0.45, times: 100 },
  /** Corrections below this are rounding. */
  rounding: 2e-15,
  /** The Jacobian is kept while each iteration gains this factor. */
  keptRate: 0.03,
  /** Steps that differ by less than this part share their factors. */
  sameStep: 1e-9,
};

/** Weights on the stages' rates, each times the pace at its stage over a `unit`. */
function paced(weights: readonly number[], clock: Clock, unit: number = 1): number[] {
  return listOf(weights, (weight, j) => (weight * clock.paceAt(NODES[j])) / unit);
}

/** Steps of Radau IIA on one mesh: a linear step with A from the Jacobian, repeated until its correction settles. */
export class Stepper {
  readonly system: System;
  private readonly form: Form;
  iterations = 0;
  private factoredTau = 0;
  /** How much of a correction was left after the next, in the last step. */
  private contraction = 1;
  /** The step whose stages the planes hold, if it was accepted with the nodes at rest. */
  private acceptedTau = 0;
  private isConsistent = false;
  private readonly mixes: Record<"toValues" | "toRates" | "spare", number>;
  /** The address of each plane's first pole pair. */
  private readonly solves: number[];
  private readonly reactionRate: number;
  /** The scales, with the end of the step just tried. */
  readonly trialScales: number[];

  constructor(
    private readonly plan: Plan,
    private readonly gauge: Gauge,
    readonly jacobian: Jacobian,
  ) {
    const { heap } = (this.system = jacobian.system);
    const [toValues, toRates, spare] = range(0, 3).map(() => heap.allocate(STAGES * STAGES));
    this.form = this.system.form;
    this.mixes = { toValues, toRates, spare };
    this.solves = listOf(this.system.values, (_, plane) => this.system.poles + PAIR * plane);
    this.trialScales = [...gauge.scales];
    this.reactionRate = reactionRateOf(plan);
    heap.data.set(MIXES.toValues, toValues);
  }

  /** Takes a new mesh with the same points as the last, which spares laying out all planes and rows again. */
  remesh(mesh: Mesh): void {
    this.jacobian.remesh(mesh);
    this.isConsistent = false;
    this.forget();
  }

  /** Forgets what was learnt before the data changed, or before a step that failed. */
  forget(): void {
    [this.acceptedTau, this.contraction] = [0, 1];
    this.jacobian.isCurrent &&= this.form.bulk.isLinear;
  }

  /** Fills the stages with a straight line. In log t it levels off, since what spreading nodes see mostly fades as 1/t. */
  private predictLine(state: State, { clock, velocity }: Step): void {
    const { system } = this;
    const pace = clock.paceAt(0);
    const gains = listOf(MOMENTS, (theta) => (pace / clock.paceAt(theta)) ** 2 - 1);
    const slopes = listOf(NODES, (theta) => (pace * pace) / clock.paceAt(theta));
    const shifts = listOf(INTEGRALS, (weights) => weights.reduce((total, weight, j) => total + weight * slopes[j], 0));
    state.values.forEach((plane, index) => {
      const start = system.setProbes(system.values[index], plane);
      const rates = system.setProbes(system.rates[index], this.ratesAtNodes(state, index, velocity));
      system.kernels.lay(system.values[index], start, rates, system.size, shifts, false);
      system.kernels.lay(system.rates[index], rates, rates, system.size, gains, false);
    });
  }

  /** Fills the stages with a first guess: the last step's polynomial, or else a straight line. */
  private predict(state: State, step: Step, isNeedless: boolean): void {
    const { system, mixes } = this;
    const { kernels, size, heap } = system;
    const { tau, velocity } = step;
    const isContinued = this.acceptedTau > 0 && !velocity;
    if (!isNeedless && !isContinued) return this.predictLine(state, step);
    state.values.forEach((plane, index) => {
      const [at, ratesAt] = [system.values[index], system.rates[index]];
      system.fill(at, plane);
      if (isNeedless) return void heap.data.fill(0, ratesAt, ratesAt + STAGES * size);
      heap.data.set(extrapolation(tau / this.acceptedTau), mixes.spare);
      kernels.mix(ratesAt, STAGES, ratesAt, STAGES, size, mixes.spare, false);
      heap.data.set(
        MIXES.integrate.map((entry) => tau * entry),
        mixes.spare,
      );
      kernels.mix(at, STAGES, ratesAt, STAGES, size, mixes.spare, true);
    });
  }

  private ratesAtNodes(state: State, plane: number, velocity: Float64Array | undefined): Float64Array {
    const rates = state.rates[plane];
    return velocity && this.system.anchors[plane] < 0 ? alongNodes(state, plane, rates, velocity, 1) : rates;
  }

  /** Puts the stage polynomial's values and rates at the probe. */
  private fillProbe(start: readonly Float64Array[], clock: Clock): void {
    const { system } = this;
    const { values, rates, size, kernels } = system;
    const toChange = paced(AT_PROBE.change, clock);
    const toRate = paced(AT_PROBE.rate, clock, clock.paceAt(PROBE));
    for (let plane = 0; plane < start.length; plane++) {
      kernels.contract(system.setProbes(values[plane], start[plane]), rates[plane], size, toChange, true);
      kernels.contract(rates[plane] + STAGES * size, rates[plane], size, toRate, false);
    }
  }

  /** Evaluates the relations at a state at rest, for their residuals and partials at the probe. */
  inspect(state: State, step: Step): void {
    this.isConsistent = false;
    this.system.begin(step.clock, undefined, step.timeAt);
    this.predict(state, step, true);
    this.fillProbe(state.values, step.clock);
    this.system.probe();
  }

  private refactor(state: State, step: Step, isNewJacobian: boolean): void {
    if (isNewJacobian) {
      this.fillProbe(state.values, step.clock);
      this.jacobian.linearise();
    }
    this.jacobian.factor(step.clock.paceAt(PROBE), POLES);
    const { data } = this.system.heap;
    for (let stage = 0; stage < STAGES; stage++) {
      const pace = step.clock.paceAt(NODES[stage]);
      for (let k = stage; k < STAGES * STAGES; k += STAGES) data[this.mixes.toRates + k] = MIXES.toRates[k] / pace;
    }
    [this.factoredTau, this.jacobian.isCurrent] = [step.tau, !step.velocity];
  }

  /** Lets the scales cover the end of the step, which matters where the solution grows from nothing. */
  private widenScales(): void {
    const { system, gauge, form, trialScales } = this;
    const { data } = system.heap;
    for (let field = 0; field < trialScales.length; field++) {
      let largest = gauge.scales[field];
      for (let plane = form.parts * field; plane < form.parts * (field + 1); plane++) {
        for (let p = 0, at = system.values[plane] + STAGES - 1; p < system.size; p++, at += STAGES) {
          const size = Math.abs(data[at]);
          if (size > largest && gauge.nearness[p] === 1)
            largest = Math.max(largest, p <= gauge.windowEnd ? size : ARRIVING * size);
        }
      }
      trialScales[field] = largest;
    }
  }

  /** One corrected linear step. Gives the size of the correction, if that is `isMeasured`. */
  private correct(isMeasured: boolean): number {
    const { system, mixes } = this;
    const { kernels, size, planeCount, poles } = system;
    system.stageResidual();
    this.jacobian.substitute();
    for (let plane = 0; plane < planeCount; plane++) {
      kernels.mix(system.values[plane], STAGES, poles + PAIR * plane, PAIR * planeCount, size, mixes.toValues, true);
      kernels.mix(system.rates[plane], STAGES, poles + PAIR * plane, PAIR * planeCount, size, mixes.toRates, true);
    }
    if (++this.iterations <= 2) this.widenScales();
    return isMeasured ? this.sizeOfSolves(MEASURES.correction) / 2 : 0;
  }

  /** The largest measure of a field's groups of four, relative to its scale. Those of plane k start at `starts[k]`. */
  private largestOf(starts: readonly number[], step: number, measure: readonly number[]): number {
    const { system, gauge, form, trialScales } = this;
    let largest = 0;
    for (let plane = 0; plane < form.parts * trialScales.length; plane++) {
      const field = Math.floor(plane / form.parts);
      const size = system.peak(starts[plane], step, measure, gauge.stepWeights[field]);
      largest = Math.max(largest, size / trialScales[field]);
    }
    return largest;
  }

  private sizeOfSolves(measure: readonly number[]): number {
    return this.largestOf(this.solves, PAIR * this.system.planeCount, measure);
  }

  private converge(state: State, step: Step, isFresh: boolean): boolean {
    const limits = step.clock.span > 0 ? newton.spreading : newton.even;
    const goal = Math.max(newton.rounding, limits.share * this.plan.stepTolerance);
    const most = step.isPatient ? newton.mostPatientIterations : limits.most;
    const leastRate = step.isStored && step.clock.span > 0 ? newton.storedRate : 0;
    // Until a rate has been seen, the last step's is trusted a little less each time; in log t steps differ too much.
    let rate = (this.contraction = step.clock.span > 0 ? 1 : Math.max(this.contraction, 1e-4) ** 0.8);
    for (let last = NaN; this.iterations < most;) {
      const size = this.correct(true);
      if (Number.isNaN(size)) return false;
      if (this.iterations > 1) rate = this.contraction = Math.max(size / last, this.iterations === 2 ? leastRate : 0);
      if (size <= goal || (rate < 1 && (size * rate) / (1 - rate) <= goal)) {
        this.jacobian.isCurrent &&= rate < newton.keptRate || this.iterations === 1;
        return true;
      }
      // Corrections that have stopped falling at the level of the tolerance are rounding in the residual.
      if (this.iterations > 1 && rate > 0.5 && size < this.plan.stepTolerance) return true;
      const isHopeless =
        this.iterations > limits.unjudged && (rate >= 1 || size * rate ** (most - this.iterations) > goal * (1 - rate));
      if (step.isPatient ? this.iterations > 1 || !isFresh : isHopeless && !isFresh && rate < 1) {
        this.refactor(state, step, true);
        isFresh = true;
      } else if (isHopeless && !step.isPatient && (this.iterations > 2 || rate >= 1)) return false;
      last = size;
    }
    return false;
  }

  /** By how much the step just tried could grow, for all that Newton's method has shown. */
  mostGrowthOf({ clock }: Step): number {
    if (clock.span > 0) return Math.max(1, newton.spreading.many / this.iterations);
    return this.iterations < newton.even.many ? Infinity : 1;
  }

  private errors(state: State, step: Step): StepErrors {
    const { system, form } = this;
    this.fillProbe(state.values, step.clock);
    system.probe();
    system.probeResidual();
    this.jacobian.substitute();
    const errors = {
      end: this.sizeOfSolves(MEASURES.endError),
      dense: this.sizeOfSolves(MEASURES.denseError),
      // In its first step a state may jump onto the algebraic rows, which is no sign of a step that is too long.
      highest: this.isConsistent
        ? this.largestOf(system.rates, STAGES, measuring(paced(HIGHEST_TERM, step.clock)))
        : Infinity,
    };
    // What is smooth in t grows ever faster in log t, and the one probe sees little of that at the end.
    errors.end = Math.max(errors.end, step.clock.span * errors.dense);
    if (form.hasSwitch && step.elapsed > 0)
      errors.end = Math.max(errors.end, this.missedSwitch(state, step) - UNSEEN * errors.dense);
    return errors;
  }

  /** A switch before the first stage shows at no stage, but only as a jump from the last step's rate. This is its error. */
  private missedSwitch(state: State, { clock, velocity }: Step): number {
    const { system, gauge, form } = this;
    const { data } = system.heap;
    const [a, b, c, d] = paced(RATE_AT_START, clock, clock.paceAt(0));
    let largest = 0;
    for (let plane = 0; plane < form.parts * gauge.scales.length; plane++) {
      const field = Math.floor(plane / form.parts);
      if (this.plan.model.equations[field].timeOrder === 0) continue;
      const before = this.ratesAtNodes(state, plane, velocity);
      for (let p = 0, k = system.rates[plane]; p < system.size; p++, k += STAGES) {
        const jump = a * data[k] + b * data[k + 1] + c * data[k + 2] + d * data[k + 3] - before[p];
        largest = Math.max(largest, (gauge.stepWeights[field][p] * Math.abs(jump)) / this.trialScales[field]);
      }
    }
    return NODES[0] * clock.paceAt(0) * largest;
  }

  /** The power of the time as which the Jacobian of a spreading layer fades. Diffusion has 1, and a fast reaction 0. */
  private agingOf({ elapsed }: Step): number {
    const reacted = elapsed * this.reactionRate;
    return 1 - (newton.reaction.share * reacted) / (reacted + newton.reaction.times);
  }

  /** Tries a step, and leaves its stages in the planes. Undefined if the iteration does not settle. */
  attempt(state: State, step: Step): StepErrors | undefined {
    // On a moving mesh even a linear problem has another matrix at each stage.
    const isLinear = !step.velocity && this.jacobian.isLinear;
    this.system.begin(step.clock, step.velocity, step.timeAt);
    this.system.weighStages(step.clock.span, this.agingOf(step));
    this.predict(state, step, isLinear);
    this.acceptedTau = this.iterations = 0;
    const isSameStep = Math.abs(step.tau / this.factoredTau - 1) < newton.sameStep;
    const isFresh = !this.jacobian.isCurrent || step.velocity !== undefined || (!isSameStep && !isLinear);
    if (isFresh || !isSameStep) this.refactor(state, step, isFresh);
    const hasSettled = isLinear ? this.correct(false) === 0 : this.converge(state, step, isFresh);
    if (hasSettled && step.isUnchecked) return { end: 0, dense: 0, highest: 0 };
    const errors = hasSettled ? this.errors(state, step) : undefined;
    if (errors && errors.end < Infinity) return errors;
    this.forget();
    return undefined;
  }

  private meshAt({ mesh }: State, { clock, velocity }: Step, theta: number): Mesh {
    if (!velocity) return mesh;
    const [x, shift] = [doubles(mesh.x.length), clock.shiftAt(theta)];
    for (let p = 0; p < x.length; p++) x[p] = mesh.x[p] + shift * velocity[p];
    return { x, segments: mesh.segments, reach: mesh.reach };
  }

  /** The state at the part θ of the step just tried, without its rates. */
  stateAt(state: State, step: Step, theta: number): State {
    const { data } = this.system.heap;
    const [a, b, c, d] = theta === 1 ? [0, 0, 0, 1] : changeWeights(theta);
    const values = listOf(state.values, (from, plane) => {
      const out = doubles(from.length);
      for (let p = 0, y = this.system.values[plane]; p < from.length; p++, y += STAGES) {
        const own = from[p];
        out[p] =
          theta === 1
            ? data[y + 3]
            : own + (a * (data[y] - own) + b * (data[y + 1] - own) + c * (data[y + 2] - own) + d * (data[y + 3] - own));
      }
      return out;
    });
    return { mesh: this.meshAt(state, step, theta), values, rates: state.rates };
  }

  /** Accepts the step just tried, whose last state is `end`, and gives that its rates. */
  accept(end: State, { tau, clock, velocity }: Step): void {
    const { system } = this;
    const { data } = system.heap;
    end.rates = listOf(end.values, (values, plane) => {
      const atNodes = doubles(values.length);
      for (let p = 0; p < atNodes.length; p++) atNodes[p] = data[system.rates[plane] + STAGES * p + STAGES - 1];
      const anchor = system.anchors[plane];
      if (anchor >= 0) values.fill(values[anchor]);
      if (anchor >= 0) return atNodes.fill(atNodes[anchor]);
      return velocity ? alongNodes(end, plane, atNodes, velocity, -clock.speedAt(1)) : atNodes;
    });
    [system.mesh, this.isConsistent] = [end.mesh, true];
    this.acceptedTau = velocity ? 0 : tau;
  }
}
