import type { LinearStepper } from "../steps/linear.js";
import type { System } from "../steps/system.js";
import { History, HistoryForcing } from "./history.js";
import { historyStarter, isPastHistory, type Norm, type StartUp, type Stepper } from "./stepper.js";

/** The most past values of F. The order is one more. */
export const MOST_VALUES = 7;
/** Where a run with a fixed step begins, before the order adapts. */
const FIRST_VALUES = 4;
const STEPS_BETWEEN_REVIEWS = 4;
/** The order rises when that cuts the miss to less than this part. */
const RAISE_BELOW = 0.7;

/**
 * A corrected linear step, and then a linear step's response to what the correction missed:
 *
 *     z = linear step forced by P;      q = z + response to (F(z) − P(t + τ))·L(θ)
 *
 * P passes through the last k values of F, and L is 0 at their times and 1 at t + τ. This is the exponential
 * Adams–Bashforth–Moulton pair of order k + 1, and q − z estimates its error. Both solves share their factors.
 */
export class AdamsStepper implements Stepper {
  readonly error?: number;
  readonly longestStep: number;
  readonly cost: number = 1;
  private readonly history: History;
  private readonly predictor = new HistoryForcing();
  private readonly corrector = new HistoryForcing();
  private readonly miss: number;
  private readonly start?: ReturnType<typeof historyStarter>;
  private values = 0;
  private sinceReview = 0;

  /** With `fixedOrder` the order does not adapt. */
  constructor(
    private readonly system: System,
    private readonly linear: LinearStepper,
    private readonly fixedOrder?: number,
  ) {
    const { vectors, nonlinearity } = system;
    this.longestStep = linear.longestStep;
    this.history = new History(vectors, fixedOrder ? fixedOrder - 1 : MOST_VALUES);
    this.miss = vectors.create();
    this.error = nonlinearity && vectors.create();
    this.start = nonlinearity && historyStarter(system, [{ nonlinearity, history: this.history }], this);
  }

  get order(): number {
    return this.values;
  }

  restart(q: number, t: number, startUp?: StartUp): void {
    if (!this.start) return;
    this.values = !startUp ? 1 : this.fixedOrder ? this.fixedOrder - 1 : FIRST_VALUES;
    this.sinceReview = 0;
    this.start(q, t, this.values, startUp);
  }

  step(out: number, q: number, t: number, tau: number): void {
    const { vectors, boundary, nonlinearity } = this.system;
    const { history, values, miss, error } = this;
    boundary.fit(t, tau);
    this.linear.advance(out, q, t, tau, this.predictor.follow(history, values, t, tau));
    if (!nonlinearity || error === undefined || !isPastHistory(history, t + tau)) return;
    nonlinearity.evaluate(miss, out, t + tau);
    history.missAt(miss, miss, t + tau, values);
    this.linear.respond(error, t, tau, this.corrector.amend(history, values, t, tau, miss));
    vectors.add(out, out, 1, error);
  }

  accept(q: number, t: number, norm: Norm): number {
    const { history } = this;
    const { nonlinearity } = this.system;
    if (!nonlinearity || !isPastHistory(history, t)) return 1;
    nonlinearity.evaluate(history.spare, q, t);
    const isStarting = history.count < MOST_VALUES && this.values >= history.count - 1;
    const change =
      !this.fixedOrder && (isStarting || ++this.sinceReview >= STEPS_BETWEEN_REVIEWS) ? this.reviewOrder(t, norm) : 1;
    history.push(t);
    if (this.fixedOrder) this.values = history.count;
    return change;
  }

  /** Moves to the neighbouring order whose polynomial predicts the new F clearly better. Near instability that is the lower. */
  private reviewOrder(t: number, norm: Norm): number {
    const { history, miss, values } = this;
    const missWith = (count: number): number => {
      history.missAt(miss, history.spare, t, count);
      return norm(miss);
    };
    this.sinceReview = 0;
    const current = missWith(values);
    const lower = values > 1 ? missWith(values - 1) / current : Infinity;
    if (lower < 1) {
      this.values--;
      return lower;
    }
    const higher = values < history.count ? missWith(values + 1) / current : Infinity;
    if (!(higher < RAISE_BELOW)) return 1;
    this.values++;
    return higher;
  }
}
