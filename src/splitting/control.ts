/** Steps are taken from a ladder with this many rungs to a doubling, so that factors are reused. */
const RUNGS = 2;
/** The error, as a part of the tolerance, that a new step size aims at. */
const AIM = 0.5;
const MOST_PATIENCE = 64;

/** Chooses step sizes from errors, which are given relative to the tolerance. It knows no scheme. */
export class StepControl {
  /** The step on the current rung. */
  tau = 0;
  private rung = 0;
  /** Steps to take before climbing again. Repeated failures lengthen the wait, as happens at a stability limit. */
  private wait = 0;
  private patience = 1;
  private lastRejectedRung = NaN;

  constructor(private readonly longest: number) {}

  /** Takes the highest rung at or below τ. */
  moveTo(tau: number): void {
    if (tau === this.tau) return;
    this.rung = Math.max(0, Math.ceil(RUNGS * Math.log2(this.longest / tau) - 1e-9));
    this.tau = this.longest * 2 ** (-this.rung / RUNGS);
  }

  restart(tau: number): void {
    this.moveTo(tau);
    this.wait = 0;
    this.patience = 1;
  }

  /** The factor on τ that brings an error, going as τ^power, to the aim. */
  static ratio(error: number, power: number): number {
    return (AIM / error) ** (1 / power);
  }

  rejected(tau: number, ratio: number): void {
    this.patience = Math.abs(this.rung - this.lastRejectedRung) <= 1 ? Math.min(MOST_PATIENCE, 2 * this.patience) : 2;
    this.lastRejectedRung = this.rung;
    this.wait = this.patience;
    this.moveTo(tau * (ratio > 0 ? Math.max(1 / 16, Math.min(0.9, ratio)) : 1 / 4));
  }

  /** `mostGrowth` bounds the next step against this one, whose size a landing may have cut. */
  accepted(tau: number, ratio: number, mostGrowth: number): void {
    const growth = this.wait-- > 0 ? 1 : mostGrowth;
    const isOnRung = tau === this.tau;
    if (isOnRung && ratio > 0.95 && (ratio < 2 ** (1 / RUNGS) || growth === 1)) return;
    this.moveTo(tau * Math.min(ratio, isOnRung ? growth : mostGrowth));
  }
}
