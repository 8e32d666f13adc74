import { clamp } from "../support/arrays.js";
import type { Clock } from "./clock.js";
import type { StepErrors } from "./radau.js";

const control = {
  safety: 0.85,
  /** The least and the most that a step is multiplied by. */
  shrink: 0.15,
  grow: 6,
  /** After Newton's method has failed. */
  failed: 0.35,
  /** A step is kept until it could grow by this factor, so that its factors serve again. */
  patience: 1.4,
  /** The way to a stop time is cut into equal steps once it takes no more than these. */
  equalSteps: 12,
  /** The errors at the end of a step and within it fall as these powers of its length, stiff problems included. */
  endOrder: 6.5,
  denseOrder: 4.5,
  /** A step that follows its solution badly may still end well by chance: its end error is at least factor·dense^power. */
  chance: { factor: 3, power: 1.6 },
  /** Where terms fall slowly, by a ratio r, the end error is this times r³·dense, as it is for an exponential. */
  unresolved: 30,
};

/** Chooses the lengths of steps, from errors in units of the tolerance. A length here is the pace at which a step's clock starts. */
export class StepController {
  /** The longest step that is expected to end within the tolerance, and to stay within it throughout. */
  tau = 0;
  denseTau = 0;
  private last = 0;
  private hasFailed = false;

  constructor(private readonly tolerance: number) {}

  restart(tau: number): void {
    [this.tau, this.denseTau, this.last] = [tau, tau, 0];
  }

  /** A step of at most `wanted` toward a stop time that is `left` away. */
  toward(left: number, wanted: number, mayKeepFactors: boolean): number {
    const count = Math.ceil((left / wanted) * (1 - 1e-3));
    if (count <= control.equalSteps) return left / count;
    return mayKeepFactors && wanted >= this.last && wanted < control.patience * this.last ? this.last : wanted;
  }

  /** How many times the tolerance a step's error is. */
  excessOf({ end, dense, highest }: StepErrors, isReadWithin: boolean): number {
    const unresolved = dense * Math.min(1, control.unresolved * (dense / highest) ** 3 || 0);
    // If a shorter first step does not help, what it shows is the jump onto the algebraic rows.
    const byChance = highest === Infinity && this.hasFailed ? 0 : control.chance.factor * dense ** control.chance.power;
    return Math.max(end, byChance, unresolved, isReadWithin ? dense : 0) / this.tolerance;
  }

  failed(tau: number): void {
    this.tau = control.failed * tau;
    this.hasFailed = true;
  }

  /** Learns from a step. `forgiven` multiplies its tolerance. */
  update(clock: Clock, errors: StepErrors, isAccepted: boolean, forgiven: number): void {
    const tau = clock.paceAt(isAccepted ? 1 : 0);
    const most = !isAccepted || this.hasFailed ? 1 : control.grow;
    const ratioFor = (excess: number, order: number): number => control.safety * (excess / forgiven) ** (-1 / order);
    const excess = this.excessOf(errors, false);
    const ratio = ratioFor(excess, control.endOrder);
    // A step that was cut short for a stop time says nothing against a longer one.
    this.tau = clamp(tau * ratio, control.shrink * tau, Math.max(most * tau, isAccepted ? this.tau : 0));
    this.denseTau =
      tau * clamp(ratioFor(errors.dense / this.tolerance, control.denseOrder), control.shrink, control.grow);
    [this.last, this.hasFailed] = [tau, !isAccepted];
  }
}
