import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { clamp, range } from "../support/arrays.js";

// Levenberg and Marquardt's method, for residuals that are dear, noisy at the level of a tolerance, and may fail.

/** Undefined where the model cannot be evaluated. */
export type Trial = (values: readonly number[]) => Point | undefined;

export interface Bounds {
  low: number;
  high: number;
}

export interface Point {
  values: readonly number[];
  residuals: number[];
  /** The derivatives of the residuals by one parameter. */
  column(parameter: number): number[];
}

const searching = {
  /** A parameter is idle if a change by this part of it is lost in the noise. */
  idle: 0.01,
  /** A parameter's size is at least this part of its first guess. */
  leastSize: 1e-6,
  /** A step is logarithmic while a parameter stays above this part of its size, and so can still cross zero. */
  logarithmic: 0.05,
  /** It changes no parameter by more than this many e-folds. */
  longestStep: 2.5,
  /** The damping after a first failure, and its factor after each further failure or success. */
  damping: { first: 0.01, factor: 6, mostTries: 9 },
  /** After a failure, the next step is at most this part as long. */
  shortening: 0.5,
  /** Singular values below this part of the largest belong to directions that the data do not see. */
  singular: 1e-3,
};

export const sumOfSquares = (residuals: readonly number[]): number =>
  residuals.reduce((total, each) => total + each * each, 0);

/** A Jacobian, with each column scaled to length 1 so that units do not matter. */
export class Linearisation {
  readonly lengths: number[];
  private readonly svd: SingularValueDecomposition;

  constructor(readonly columns: readonly (readonly number[])[]) {
    this.lengths = columns.map((column) => Math.sqrt(sumOfSquares(column)));
    const scaled = columns.map((column, j) => column.map((entry) => entry / (this.lengths[j] || 1)));
    this.svd = new SingularValueDecomposition(new Matrix(scaled).transpose());
  }

  private isSeen(k: number): boolean {
    return this.svd.diagonal[k] > searching.singular * this.svd.diagonal[0];
  }

  /** The damped Gauss–Newton step, which leaves alone what the data do not see. */
  step(residuals: readonly number[], damping: number): number[] {
    const { diagonal, leftSingularVectors, rightSingularVectors } = this.svd;
    const along = Matrix.rowVector([...residuals])
      .mmul(leftSingularVectors)
      .getRow(0);
    const moves = diagonal.map((value, k) => (this.isSeen(k) ? (-along[k] * value) / (value * value + damping) : 0));
    return rightSingularVectors
      .mmul(Matrix.columnVector(moves))
      .getColumn(0)
      .map((move, j) => move / (this.lengths[j] || 1));
  }

  /** (JᵀJ)⁻¹, over the directions that the data see. */
  inverse(): number[][] {
    const { diagonal, rightSingularVectors: vectors } = this.svd;
    const entry = (i: number, j: number): number =>
      diagonal.reduce(
        (total, value, k) => total + (this.isSeen(k) ? (vectors.get(i, k) * vectors.get(j, k)) / value ** 2 : 0),
        0,
      );
    return this.lengths.map((a, i) => this.lengths.map((b, j) => entry(i, j) / (a * b || 1)));
  }

  /** The directions that the data do not see, each of length 1. */
  unseen(): number[][] {
    return range(0, this.lengths.length).flatMap((k) =>
      this.isSeen(k) ? [] : [this.svd.rightSingularVectors.getColumn(k)],
    );
  }
}

export class Search {
  /** For each parameter, the size that steps are relative to. */
  private sizes: number[];
  private damping = 0;

  /** A change of less than `noise` in the length of the residuals cannot be trusted. */
  constructor(
    private readonly start: readonly number[],
    private readonly bounds: readonly Bounds[],
    private readonly noise: number,
  ) {
    this.sizes = start.map((value, j) => Math.abs(value) || Math.min(1, bounds[j].high - bounds[j].low));
  }

  linearise(point: Point): Linearisation {
    const columns = point.values.map((_, j) => {
      const column = point.column(j);
      return searching.idle * this.sizes[j] * Math.sqrt(sumOfSquares(column)) > this.noise
        ? column
        : column.map(() => 0);
    });
    return new Linearisation(columns);
  }

  /** The same Jacobian, without the parameters that press against their bounds. */
  private freed(linear: Linearisation, { values, residuals }: Point): Linearisation {
    const isHeld = (column: readonly number[], j: number): boolean => {
      const slope = column.reduce((total, entry, n) => total + entry * residuals[n], 0);
      return values[j] === (slope > 0 ? this.bounds[j].low : this.bounds[j].high);
    };
    return new Linearisation(linear.columns.map((column, j) => (isHeld(column, j) ? column.map(() => 0) : column)));
  }

  private moved(values: readonly number[], step: readonly number[]): number[] {
    const knees = values.map(
      (value, j) => (Math.abs(value) < this.sizes[j] ? 1 : searching.logarithmic) * this.sizes[j],
    );
    const folds = step.map((move, j) => move / Math.hypot(values[j], knees[j]));
    const shortening = Math.max(1, ...folds.map((fold) => Math.abs(fold) / searching.longestStep));
    return values.map((value, j) =>
      folds[j] === 0
        ? value
        : clamp(
            knees[j] * Math.sinh(Math.asinh(value / knees[j]) + folds[j] / shortening),
            this.bounds[j].low,
            this.bounds[j].high,
          ),
    );
  }

  /** By how much a full step would change the residuals. Over their standard deviation, that is its length in standard errors. */
  promise(linear: Linearisation, point: Point): number {
    const step = this.freed(linear, point).step(point.residuals, 0);
    return Math.sqrt(
      sumOfSquares(
        point.residuals.map((_, n) => step.reduce((total, move, j) => total + move * linear.columns[j][n], 0)),
      ),
    );
  }

  /** A point that is better, or worse by no more than the `noise`; undefined if damping finds none. */
  improve(pointAt: Trial, linear: Linearisation, point: Point, noise: number = this.noise): Point | undefined {
    const { first, factor, mostTries } = searching.damping;
    const [free, length] = [this.freed(linear, point), Math.sqrt(sumOfSquares(point.residuals))];
    const reachOf = (damping: number): number =>
      Math.hypot(...free.step(point.residuals, damping).map((move, j) => move * free.lengths[j]));
    for (let tries = 0; tries < mostTries; tries++) {
      const values = this.moved(point.values, free.step(point.residuals, this.damping));
      const next = pointAt(values);
      if (next && Math.sqrt(sumOfSquares(next.residuals)) < length + noise) {
        this.damping = this.damping > first ? this.damping / factor : 0;
        // A parameter near zero is measured by what would change the residuals as much as they are.
        const sizeOf = (value: number, j: number): number =>
          Math.max(
            Math.abs(value),
            Math.min(this.sizes[j], Math.max(length, 1e4 * this.noise) / linear.lengths[j] / 10),
            searching.leastSize * Math.abs(this.start[j]),
          );
        this.sizes = values.map(sizeOf);
        return next;
      }
      // A step that is hardly shorter would fail too.
      const failed = reachOf(this.damping);
      do this.damping = Math.max(first, factor * this.damping);
      while (reachOf(this.damping) > searching.shortening * failed);
    }
    this.damping = 0;
    return undefined;
  }
}
