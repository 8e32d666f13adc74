import type { LinearStepper } from "../steps/linear.js";
import type { NonlinearStepper, Rate } from "../steps/rungeKutta.js";
import type { System } from "../steps/system.js";
import { History, HistoryForcing } from "./history.js";
import { hasComplexWeights, type Splitting } from "./stages.js";
import { historyStarter, isPastHistory, type Stepper, type Track } from "./stepper.js";

/** The most past values of F in the correction; more would shrink the stable step for no gain. */
const MOST_VALUES = 6;

/**
 * Linear and nonlinear steps in turn. Time advances in the linear steps and stands still in the nonlinear ones.
 *
 * Textbook splitting loses its order at a driven boundary, because the nonlinear step moves q off the data. The
 * correction moves P(t), the polynomial through the last values of F, to the linear side:
 *
 *     q′ = A q + b + P(t)      and      q′ = F(q) − P
 */
export function compositionStepper(
  system: System,
  splitting: Splitting,
  isCorrected: boolean,
  linear: LinearStepper,
  nonlinear: NonlinearStepper,
): Stepper {
  const { vectors, boundary, nonlinearity, lattice } = system;
  const { stages, parts, clock, order } = splitting;
  const depth = isCorrected && nonlinearity ? Math.min(MOST_VALUES, Math.max(1, order - 1)) : 0;
  const whole = nonlinearity && { nonlinearity, history: new History(vectors, depth) };
  // With several parts in F, each has a polynomial of its own, and the linear step takes their sum.
  const tracks = parts.map(({ rates }, part): Track | undefined => {
    if (part === clock || !whole) return undefined;
    return parts.length === 2
      ? whole
      : { nonlinearity: system.nonlinearityOf(rates), history: new History(vectors, depth) };
  });
  const kept = depth > 0 ? [...new Set([whole, ...tracks])].flatMap((track) => track ?? []) : [];
  const forcings = stages.map(() => new HistoryForcing());
  const past = whole?.history ?? new History(vectors, 0);
  const scratch = vectors.create();
  const staysReal = hasComplexWeights(splitting) && !lattice.model.isComplex;
  let now = 0;
  let frozen = scratch;
  let turn = stages[0].weight;
  let current = nonlinearity;

  const remainder: Rate = (out, q, span = vectors.whole) => {
    current?.evaluate(out, q, now, span);
    if (depth > 0) vectors.add(out, out, -1, frozen, span);
    if (turn.im !== 0) vectors.rotate(out, 1, turn.im / turn.re, span);
  };

  function step(out: number, q: number, t: number, tau: number): void {
    boundary.fit(t, tau);
    boundary.moveTo(0);
    vectors.copy(out, q);
    for (let stage = 0, theta = 0; stage < stages.length; stage++) {
      const track = tracks[stages[stage].part];
      now = t + theta * tau;
      turn = stages[stage].weight;
      if (track) {
        current = track.nonlinearity;
        if (depth > 0) frozen = track.history.valueAt(scratch, now);
        nonlinear(remainder, out, turn.re * tau);
      }
      if (stages[stage].part !== clock) continue;
      boundary.selectPart(theta, turn.re);
      linear.advance(out, out, now, turn.re * tau, forcings[stage].follow(past, past.count, now, turn.re * tau));
      theta += turn.re;
    }
    if (staysReal) vectors.dropImaginary(out);
  }

  const start = depth > 0 ? historyStarter(system, kept, { step }) : undefined;
  const fractions = stages.flatMap(({ part, weight }) => (part === clock ? Math.abs(weight.re) : []));
  return {
    order,
    longestStep: linear.longestStep / Math.max(...fractions),
    cost: (nonlinearity ? stages.length : fractions.length) / 2,
    step,
    restart: (q, t, startUp) => start?.(q, t, depth, startUp),
    accept(q, t) {
      for (const { nonlinearity: own, history } of isPastHistory(past, t) ? kept : []) {
        own.evaluate(history.spare, q, t);
        history.push(t);
      }
      return 1;
    },
  };
}

/** Gives a stepper an error estimate: one whole step against two half steps, which are kept. */
export function withStepDoubling(stepper: Stepper, { vectors }: System): Stepper {
  const [error, halfway] = [vectors.create(), vectors.create()];
  return {
    ...stepper,
    error,
    cost: 3 * stepper.cost,
    step(out, q, t, tau) {
      stepper.step(error, q, t, tau);
      stepper.step(halfway, q, t, tau / 2);
      stepper.step(out, halfway, t + tau / 2, tau / 2);
      vectors.add(error, error, -1, out);
    },
  };
}
