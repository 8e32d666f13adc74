import type { Complex } from "complex.js";
import type { Expr } from "../expression/tree.js";
import type { Part, Splitting } from "../splitting/stages.js";
import type { NonlinearStepper, Rate } from "../steps/rungeKutta.js";
import { Vectors } from "../steps/vectors.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { addCounts, type Counts } from "../support/output.js";
import { Exponential, symbolOn } from "./exponential.js";
import { closedFlowOf } from "./flows.js";
import { Ring, type Multiplier } from "./ring.js";
import type { RingStepper, TimeReading } from "./stepper.js";
import { Terms } from "./terms.js";

/** One part of a splitting, which advances a state in place: its modes, or else its values at the nodes. */
interface Flow {
  isOnModes: boolean;
  advance(q: number, t: number, tau: Complex): void;
  counts(): Counts;
}

/** How the parts are stepped that have no exact flow. With `isAutomatic`, closed forms are used where there are any. */
export interface InexactStep {
  make(vectors: Vectors): NonlinearStepper;
  isAutomatic: boolean;
}

/** Tables are kept for the stages of a few lengths of step. */
const KEPT_STEPS = 4;

const closedFlows: (part: Part) => (Expr[] | undefined)[] = perObject(({ rates }) =>
  [false, true].map((hasComplexStep) => closedFlowOf(rates, hasComplexStep)),
);

function linearFlow(ring: Ring, linear: readonly Complex[][], multiplier: Multiplier, stages: number): Flow {
  const exponential = new Exponential(
    ring,
    (field) => symbolOn(ring, linear[field], multiplier),
    0,
    KEPT_STEPS * stages,
  );
  return {
    isOnModes: true,
    advance: (q, _, tau) => exponential.advance(q, q, exponential.tableFor(tau.im === 0 ? tau.re : tau), 0, 0),
    counts: () => ({ evaluations: 0, solves: exponential.solves }),
  };
}

function closedFlow(ring: Ring, formulas: readonly Expr[]): Flow {
  const [terms, result] = [new Terms(ring, formulas), ring.vectors.create()];
  return {
    isOnModes: false,
    advance(q, t, { re, im }) {
      terms.setStep(re, im);
      terms.onNodes(result, q, t);
      ring.vectors.copy(q, result);
    },
    counts: () => ({ evaluations: terms.evaluations, solves: 0 }),
  };
}

function inexactFlow(ring: Ring, rates: readonly Expr[], step: NonlinearStepper): Flow {
  const { vectors } = ring;
  const [terms, values, modes] = [new Terms(ring, rates), vectors.create(), vectors.create()];
  let [now, turn] = [0, 0];
  const rate: Rate = (out, q) => {
    if (terms.isLocal) terms.onNodes(out, q, now);
    else {
      vectors.copy(values, q);
      ring.allToModes(modes, values);
      terms.onModes(values, modes, now);
      ring.allToNodes(out, values);
    }
    if (turn !== 0) vectors.rotate(out, 1, turn, vectors.whole);
  };
  return {
    isOnModes: false,
    advance(q, t, { re, im }) {
      [now, turn] = [t, im / re];
      step(rate, q, re);
    },
    counts: () => ({ evaluations: terms.evaluations, solves: 0 }),
  };
}

/**
 * The parts of an equation in turn. A ring has no boundary, so they need no correction. Under step control one whole step
 * is compared with two halves, which are kept.
 */
export class RingComposition implements RingStepper {
  readonly order: number;
  readonly cost: number;
  readonly mostGrowth = 2;
  readonly hasHistory = false;
  private readonly flows: Flow[];
  private readonly scratch: number[];

  constructor(
    private readonly ring: Ring,
    private readonly splitting: Splitting,
    multiplier: Multiplier,
    inexact: InexactStep,
    private readonly timeAt: TimeReading,
    private readonly options: { isAdaptive: boolean; staysReal: boolean },
  ) {
    const { stages, parts, order } = splitting;
    this.flows = parts.map((part, index) => {
      const own = stages.filter((stage) => stage.part === index);
      if (part.linear) return linearFlow(ring, part.linear, multiplier, Math.max(1, own.length));
      const closed = inexact.isAutomatic && closedFlows(part)[Number(own.some(({ weight }) => weight.im !== 0))];
      return closed ? closedFlow(ring, closed) : inexactFlow(ring, part.rates, inexact.make(ring.vectors));
    });
    this.scratch = range(0, 3).map(() => ring.vectors.create());
    [this.order, this.cost] = [order, stages.length * (options.isAdaptive ? 3 : 1)];
  }

  get counts(): Counts {
    return this.flows.map((flow) => flow.counts()).reduce(addCounts);
  }

  private compose(out: number, q: number, t: number, tau: number): void {
    const [{ ring, flows, splitting }, [values]] = [this, this.scratch];
    ring.vectors.copy(out, q);
    let [isOnModes, now] = [true, t];
    for (const { part, weight } of splitting.stages) {
      const flow = flows[part];
      if (flow.isOnModes && !isOnModes) ring.allToModes(out, values);
      if (!flow.isOnModes && isOnModes) ring.allToNodes(values, out);
      isOnModes = flow.isOnModes;
      flow.advance(isOnModes ? out : values, this.timeAt(now), weight.mul(tau));
      if (part === splitting.clock) now += weight.re * tau;
    }
    if (this.options.staysReal) {
      if (isOnModes) ring.allToNodes(values, out);
      ring.vectors.dropImaginary(values);
    }
    if (this.options.staysReal || !isOnModes) ring.allToModes(out, values);
  }

  step(out: number, q: number, t: number, tau: number, scales: readonly number[]): number {
    const [{ vectors }, [values, whole, halfway]] = [this.ring, this.scratch];
    this.compose(this.options.isAdaptive ? whole : out, q, t, tau);
    if (!this.options.isAdaptive) return 0;
    this.compose(halfway, q, t, tau / 2);
    this.compose(out, halfway, t + tau / 2, tau / 2);
    vectors.add(whole, whole, -1, out);
    this.ring.allToNodes(values, whole);
    return Math.max(...scales.map((scale, field) => vectors.largest(values, field, 0, vectors.size) / scale));
  }

  within(out: number, q: number, t: number, tau: number, theta: number): void {
    this.compose(out, q, t, theta * tau);
  }

  // It keeps nothing from one step to the next.
  restart(): void {}

  takeOver(): void {}

  accept(): number {
    return 1;
  }
}
