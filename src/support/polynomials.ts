/**
 * Weights w with Σ w_j f(points_j) = p^(order)(at), for the polynomial p through the points.
 * Each Lagrange factor is multiplied in as a Taylor series about `at`, which stays accurate at high degree.
 */
export function derivativeWeights(points: readonly number[], at: number, order: number): number[] {
  const series = new Float64Array(order + 1);
  const scale = factorial(order);
  return points.map((own, j) => {
    series.fill(0)[0] = 1;
    let denominator = 1;
    for (let m = 0; m < points.length; m++) {
      if (m === j) continue;
      for (let d = order; d > 0; d--) series[d] = series[d] * (at - points[m]) + series[d - 1];
      series[0] *= at - points[m];
      denominator *= own - points[m];
    }
    return (scale * series[order]) / denominator;
  });
}

/** The values at `at` of the Lagrange polynomials of the first `count` points. */
export function lagrangeValues(points: ArrayLike<number>, count: number, at: number, out: Float64Array): void {
  for (let j = 0; j < count; j++) {
    let value = 1;
    for (let m = 0; m < count; m++) if (m !== j) value *= (at - points[m]) / (points[j] - points[m]);
    out[j] = value;
  }
}

/** Writes at `offset` the coefficients, in rising powers, of the Lagrange polynomial of point j. */
export function lagrangeCoefficients(
  points: ArrayLike<number>,
  count: number,
  j: number,
  out: Float64Array,
  offset: number,
): void {
  out[offset] = 1;
  for (let m = 0, degree = 0; m < count; m++) {
    if (m === j) continue;
    const root = points[m];
    const scale = 1 / (points[j] - root);
    let lower = 0;
    degree++;
    for (let at = offset; at < offset + degree; at++) {
      const own = out[at];
      out[at] = (lower - root * own) * scale;
      lower = own;
    }
    out[offset + degree] = lower * scale;
  }
}

export function horner(coefficients: ArrayLike<number>, offset: number, count: number, at: number): number {
  let value = 0;
  for (let j = count - 1; j >= 0; j--) value = value * at + coefficients[offset + j];
  return value;
}

/** Turns the coefficients of p(θ) into those of p(origin + scale·θ), in place. */
export function rebase(coefficients: Float64Array, offset: number, count: number, origin: number, scale: number): void {
  for (let j = 0, factor = 1; j < count; j++, factor *= scale) {
    for (let m = count - 2; m >= j; m--) coefficients[offset + m] += origin * coefficients[offset + m + 1];
    coefficients[offset + j] *= factor;
  }
}

export function factorial(n: number): number {
  return n < 2 ? 1 : n * factorial(n - 1);
}

export function binomial(n: number, k: number): number {
  return k < 0 || k > n ? 0 : Math.round(factorial(n) / factorial(k) / factorial(n - k));
}

/** x^n for a small whole n ≥ 0, many times quicker than `**`. */
export function power(x: number, n: number): number {
  let value = 1;
  for (let j = 0; j < n; j++) value *= x;
  return value;
}
