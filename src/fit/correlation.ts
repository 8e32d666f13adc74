import { Matrix } from "ml-matrix";
import { range } from "../support/arrays.js";
import { Linearisation } from "./leastSquares.js";

// Noise that is correlated from row to row, as a logger's is, holds less information than its rows suggest. It is modelled
// as autoregressive of the first order within each series, and estimated by restricted maximum likelihood, since the fit
// itself has absorbed a part of it.

const correlating = {
  /** The lag-one correlations tried are 1 − 2^(−j/steps), up to j = `most`. */
  steps: 8,
  most: 72,
  /** Twice the gain in the log-likelihood that independent noise passes in one fit of 400. */
  significant: 7.9,
};

export interface Correlated {
  /** Between the noise of one row and that of the next. */
  correlation: number;
  /** Of the parameters, as they were fitted. */
  covariance: number[][];
}

/** Applies a recurrence to each series of a column. */
function alongSeries(
  column: readonly number[],
  lengths: readonly number[],
  change: (series: number[]) => number[],
): number[] {
  let from = 0;
  return lengths.flatMap((length) => change(column.slice(from, (from += length))));
}

const dot = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((total, value, n) => total + value * b[n], 0);

/** The restricted log-likelihood of a correlation, and the variance of the noise that goes with it. */
function likelihoodOf(
  rho: number,
  columns: readonly (readonly number[])[],
  lengths: readonly number[],
): { value: number; variance: number } {
  const root = Math.sqrt(1 - rho * rho);
  const whitened = columns.map((column) =>
    alongSeries(column, lengths, (own) => own.map((value, n) => (n === 0 ? value : (value - rho * own[n - 1]) / root))),
  );
  // Gram and Schmidt's method gives the determinant, and leaves in the last column what no parameter explains.
  const squares = whitened.map((column, j) => {
    const square = dot(column, column);
    for (const later of whitened.slice(j + 1)) {
      const share = dot(column, later) / square || 0;
      column.forEach((value, n) => (later[n] -= share * value));
    }
    return square;
  });
  const [count, rest] = [columns[0].length, squares.pop() as number];
  const [freedom, spread] = [count - squares.length, squares.reduce((total, square) => total + Math.log(square), 0)];
  return {
    value: -(freedom * Math.log(rest) + spread) / 2 - (count - lengths.length) * Math.log(root),
    variance: rest / freedom,
  };
}

/** Undefined unless the residuals are clearly correlated. `lengths` are those of the series, whose rows are in order. */
export function correlatedErrors(
  linear: Linearisation,
  residuals: readonly number[],
  lengths: readonly number[],
): Correlated | undefined {
  const { steps, most, significant } = correlating;
  const seen = [...linear.columns.filter((_, j) => linear.lengths[j] > 0), residuals];
  const tried = range(0, most + 1)
    .map((j) => 1 - 2 ** (-j / steps))
    .map((rho) => ({ rho, ...likelihoodOf(rho, seen, lengths) }));
  const { rho, value, variance } = tried.reduce((best, each) => (each.value > best.value ? each : best));
  if (!(2 * (value - tried[0].value) > significant)) return undefined;
  // The estimate stays that of plain least squares, whose covariance is then (JᵀJ)⁻¹·JᵀΣJ·(JᵀJ)⁻¹.
  const fading = (own: readonly number[]): number[] => {
    let sum = 0;
    return own.map((entry) => (sum = entry + rho * sum));
  };
  const timesSigma = (own: number[]): number[] => {
    const later = fading(own.toReversed()).reverse();
    return fading(own).map((earlier, n) => variance * (earlier + later[n] - own[n]));
  };
  const spread = linear.columns.map((column) => alongSeries(column, lengths, timesSigma));
  const [inverse, middle] = [
    new Matrix(linear.inverse()),
    new Matrix(linear.columns.map((a) => spread.map((b) => dot(a, b)))),
  ];
  return { correlation: rho, covariance: inverse.mmul(middle).mmul(inverse).to2DArray() };
}
