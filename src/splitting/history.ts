import { FORCING_TERMS, Forcing } from "../steps/linear.js";
import type { Vectors } from "../steps/vectors.js";
import { doubles, range } from "../support/arrays.js";
import { binomial, lagrangeCoefficients, lagrangeValues } from "../support/polynomials.js";

/** A new point nearer than this fraction of the last spacing replaces the newest one, to keep polynomials tame. */
const CROWDED = 1e-3;
/** Spacings that differ by less than this part do so by rounding. */
const SAME_SPACING = 1e-10;
/** At even times the miss of a polynomial through k values is the k-th difference. The new value's weight is last. */
const DIFFERENCES = range(0, FORCING_TERMS + 1).map((k) =>
  Float64Array.from([...range(1, k + 1), 0], (j) => (-1) ** j * binomial(k, j)),
);

/** Vectors at past times, newest first, and the polynomials through them. */
export class History {
  count = 0;
  readonly times: number[] = [];
  readonly values: number[] = [];
  private free?: number;
  private hasReplaced = false;
  /** How many of the newest times are evenly spaced. */
  private evenCount = 0;
  private readonly sources = new Int32Array(FORCING_TERMS + 3);
  private readonly weights = doubles(FORCING_TERMS + 3);

  constructor(
    private readonly vectors: Vectors,
    private readonly capacity: number,
  ) {}

  /** The vector that `push` will add. */
  get spare(): number {
    return (this.free ??= this.values.length > this.count ? (this.values.pop() as number) : this.vectors.create());
  }

  clear(): void {
    this.count = 0;
  }

  private isNextEven(t: number): boolean {
    const { times } = this;
    return this.count > 1 && Math.abs(t - times[0] - (times[0] - times[1])) < SAME_SPACING * (t - times[0]);
  }

  push(t: number): void {
    const { times, values, spare } = this;
    this.evenCount = this.isNextEven(t) ? this.evenCount + 1 : Math.min(2, this.count + 1);
    // Twice in a row is no stray short step, but a new step size.
    this.hasReplaced = !this.hasReplaced && this.count > 1 && t - times[0] < CROWDED * (times[0] - times[1]);
    if (this.hasReplaced) {
      this.free = values[0];
      this.evenCount = 2;
    } else {
      if (this.count < this.capacity) this.count++;
      this.free = values[this.count - 1];
      for (let j = this.count - 1; j > 0; j--) {
        times[j] = times[j - 1];
        values[j] = values[j - 1];
      }
    }
    times[0] = t;
    values[0] = spare;
  }

  /** The vector that holds P(t), for the polynomial P through all values: `out`, unless there is only one. */
  valueAt(out: number, t: number): number {
    if (this.count === 1) return this.values[0];
    lagrangeValues(this.times, this.count, t, this.weights);
    this.vectors.combine(out, this.values, this.weights, this.count);
    return out;
  }

  /** out = actual − P(t) */
  missAt(out: number, actual: number, t: number, count: number): void {
    const { sources, weights } = this;
    for (let j = 0; j < count; j++) sources[j] = this.values[j];
    sources[count] = actual;
    if (count <= this.evenCount && this.isNextEven(t))
      return this.vectors.combine(out, sources, DIFFERENCES[count], count + 1);
    lagrangeValues(this.times, count, t, weights);
    for (let j = 0; j < count; j++) weights[j] = -weights[j];
    weights[count] = 1;
    this.vectors.combine(out, sources, weights, count + 1);
  }
}

/** A history's polynomial across a linear step. Steady steps reuse its coefficients. */
export class HistoryForcing extends Forcing {
  private readonly points = doubles(FORCING_TERMS);
  private pointCount = -1;

  /** Records where the history lies in θ, and tells whether that has changed. */
  private place({ times }: History, count: number, t: number, tau: number): boolean {
    let hasMoved = count !== this.pointCount;
    for (let j = 0; j < count && !hasMoved; j++)
      hasMoved = Math.abs((times[j] - t) / tau - this.points[j]) > SAME_SPACING;
    if (!hasMoved) return false;
    for (let j = 0; j < count; j++) this.points[j] = (times[j] - t) / tau;
    this.pointCount = count;
    this.version++;
    return true;
  }

  /** P itself, through the newest `count` values. */
  follow(history: History, count: number, t: number, tau: number): this {
    this.count = this.terms = count;
    for (let j = 0; j < count; j++) this.vectors[j] = history.values[j];
    if (this.place(history, count, t, tau)) {
      for (let j = 0; j < count; j++) lagrangeCoefficients(this.points, count, j, this.polynomials, j * FORCING_TERMS);
    }
    return this;
  }

  /** What P gains when it must also pass through a value at t + τ that it misses by `miss`. */
  amend(history: History, count: number, t: number, tau: number, miss: number): this {
    this.count = 1;
    this.terms = count + 1;
    this.vectors[0] = miss;
    if (this.place(history, count, t, tau)) {
      this.points[count] = 1;
      lagrangeCoefficients(this.points, count + 1, count, this.polynomials, 0);
    }
    return this;
  }
}
