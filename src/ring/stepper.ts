import type { Counts } from "../support/output.js";

/** One time step on a ring, from modes to modes. */
export interface RingStepper {
  /** The error of a step goes as τ^(order + 1). */
  readonly order: number;
  /** The work of a step, in steps of `adams`. */
  readonly cost: number;
  /** The most that the next step may be longer than the last. */
  readonly mostGrowth: number;
  /** True if it needs past steps to reach its order, so that a run with a fixed step begins with shorter ones. */
  readonly hasHistory: boolean;
  readonly counts: Counts;
  restart(q: number, t: number): void;
  /** out = the state at t + τ. Gives its error relative to the `scales` of the fields, if it estimates that. */
  step(out: number, q: number, t: number, tau: number, scales: readonly number[]): number;
  /** out = the state at the part θ of the step just tried. */
  within(out: number, q: number, t: number, tau: number, theta: number): void;
  /** Takes the result of that step as the state at t. Gives the factor by which a change of order scales its error. */
  accept(q: number, t: number, scales: readonly number[]): number;
  /** Goes on from a stepper of its own kind, on a ring with fewer modes. */
  takeOver(before: this): void;
}

/** The data are read on this side of their jumps in time. */
export type TimeReading = (t: number) => number;
