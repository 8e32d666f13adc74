import type { LinearStepper } from "../steps/linear.js";
import type { NonlinearStepper, Rate } from "../steps/rungeKutta.js";
import type { System } from "../steps/system.js";
import { toComplex } from "../support/complex.js";
import { History, HistoryForcing } from "./history.js";
import { hasComplexWeights, type SplittingScheme } from "./schemes.js";
import { historyStarter, isPastHistory, type Stepper } from "./stepper.js";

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
  scheme: SplittingScheme,
  isCorrected: boolean,
  linear: LinearStepper,
  nonlinear: NonlinearStepper,
): Stepper {
  const { vectors, boundary, nonlinearity, lattice } = system;
  const depth = isCorrected && nonlinearity ? Math.min(MOST_VALUES, Math.max(1, scheme.order - 1)) : 0;
  const history = new History(vectors, depth);
  const forcings = scheme.linear.map(() => new HistoryForcing());
  const weights = scheme.nonlinear.map(toComplex);
  const scratch = vectors.create();
  const staysReal = hasComplexWeights(scheme) && !lattice.model.isComplex;
  let now = 0;
  let frozen = scratch;
  let turn = weights[0];

  const remainder: Rate = (out, q, span = vectors.whole) => {
    nonlinearity?.evaluate(out, q, now, span);
    if (depth > 0) vectors.add(out, out, -1, frozen, span);
    if (turn.im !== 0) vectors.rotate(out, 1, turn.im / turn.re, span);
  };

  function step(out: number, q: number, t: number, tau: number): void {
    boundary.fit(t, tau);
    boundary.moveTo(0);
    vectors.copy(out, q);
    for (let stage = 0, theta = 0; stage < weights.length; theta += scheme.linear[stage++]) {
      now = t + theta * tau;
      turn = weights[stage];
      if (nonlinearity && turn.re !== 0) {
        if (depth > 0) frozen = history.valueAt(scratch, now);
        nonlinear(remainder, out, turn.re * tau);
      }
      const fraction = scheme.linear[stage];
      if (!fraction) continue;
      boundary.selectPart(theta, fraction);
      linear.advance(
        out,
        out,
        now,
        fraction * tau,
        forcings[stage].follow(history, history.count, now, fraction * tau),
      );
    }
    if (staysReal) vectors.dropImaginary(out);
  }

  const start = depth > 0 && nonlinearity ? historyStarter(system, nonlinearity, history, { step }) : undefined;
  return {
    order: scheme.order,
    longestStep: linear.longestStep / Math.max(...scheme.linear.map(Math.abs)),
    cost: (scheme.linear.length + (nonlinearity ? weights.length : 0)) / 2,
    step,
    restart: (q, t, startUp) => start?.(q, t, depth, startUp),
    accept(q, t) {
      if (depth > 0 && isPastHistory(history, t)) {
        nonlinearity?.evaluate(history.spare, q, t);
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
