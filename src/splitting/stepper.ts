import type { Nonlinearity } from "../steps/nonlinearity.js";
import type { System } from "../steps/system.js";
import { range } from "../support/arrays.js";
import type { History } from "./history.js";

/** The size of a vector of errors, relative to the solution. */
export type Norm = (vector: number) => number;

/** The fixed step that a history is started for, and the time there is to start it in. */
export interface StartUp {
  dt: number;
  room: number;
}

/** One time step of some scheme. The drivers know no more of it than this. */
export interface Stepper {
  /** The estimated error of a step goes as τ^(order + 1). */
  readonly order: number;
  readonly longestStep: number;
  /** The work of a step, in steps of `adams`. */
  readonly cost: number;
  /** Where `step` leaves its error estimate, if it makes one. */
  readonly error?: number;
  /** Forgets the past. With `startUp` the history is then built to full order. */
  restart(q: number, t: number, startUp?: StartUp): void;
  /** out = the state at t + τ. Changes nothing that a second try would notice. */
  step(out: number, q: number, t: number, tau: number): void;
  /** Takes the result of the last `step` as the state at t. Returns the factor by which a change of order scales its error. */
  accept(q: number, t: number, norm: Norm): number;
}

/** F, or a part of it, with its past values. */
export interface Track {
  nonlinearity: Nonlinearity;
  history: History;
}

/**
 * Starts a history of `count` values of F at t and ahead of it. F is taken as constant, the first steps are run, P is
 * refitted to them, and so on; each round gains one order.
 */
export function historyStarter(
  { vectors, boundary }: System,
  tracks: readonly Track[],
  stepper: Pick<Stepper, "step">,
): (q: number, t: number, count: number, startUp?: StartUp) => void {
  const scratch: number[] = [];
  return (q, t, count, startUp) => {
    for (const { nonlinearity, history } of tracks) {
      history.clear();
      nonlinearity.evaluate(history.spare, q, t);
      history.push(t);
    }
    if (!startUp || count === 1) return;
    const tau = Math.min(startUp.dt, startUp.room / (count - 1));
    const ahead = range(1, count);
    for (const { history } of tracks) {
      for (const j of ahead) {
        vectors.copy(history.spare, history.values[0]);
        history.push(t + j * tau);
      }
    }
    while (scratch.length < 2 + tracks.length * (count - 1)) scratch.push(vectors.create());
    const [first, second] = scratch;
    const fresh = (j: number, track: number): number => scratch[2 + (j - 1) * tracks.length + track];
    for (let round = 0; round < count; round++) {
      let state = q;
      for (const j of ahead) {
        const next = state === first ? second : first;
        stepper.step(next, state, t + (j - 1) * tau, tau);
        tracks.forEach(({ nonlinearity }, k) => nonlinearity.evaluate(fresh(j, k), next, t + j * tau));
        state = next;
      }
      for (const j of ahead)
        tracks.forEach(({ history }, k) => vectors.copy(history.values[count - 1 - j], fresh(j, k)));
    }
    boundary.fit(t, tau);
    boundary.moveTo(0);
  };
}

/** Whether t lies beyond the history, and not among the values that the start placed ahead. */
export function isPastHistory({ times, count }: History, t: number): boolean {
  return t - times[0] > (count > 1 ? 1e-6 * (times[0] - times[1]) : 0);
}
