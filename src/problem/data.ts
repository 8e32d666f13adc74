import type { DataSource } from "../expression/functions.js";
import { clamp, evenPoints, largestMagnitude, lastAtOrBelow } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { differentiateLegendre, fitLegendre, gaussPointsOn, legendreTail, sumLegendre } from "../support/legendre.js";
import { LIMITS } from "../support/limits.js";
import { brief, describe } from "../support/wording.js";
import type { DataFunction } from "./problem.js";

function badData(message: string): never {
  throw new HalflineError("bad-data", message, { key: "functions" });
}

/** The slope at an end of a table: that of the parabola through three rows, cut back so as not to overshoot. */
function endSlope(width: number, nextWidth: number, secant: number, nextSecant: number): number {
  const slope = ((2 * width + nextWidth) * secant - width * nextSecant) / (width + nextWidth);
  return clamp(slope, Math.min(0, 3 * secant), Math.max(0, 3 * secant));
}

/** Fritsch and Butland's slopes: a weighted harmonic mean of the secants, and 0 at a turning point. */
function monotoneSlopes(knots: Float64Array, values: Float64Array): Float64Array {
  const last = knots.length - 1;
  const width = (j: number): number => knots[j + 1] - knots[j];
  const secant = (j: number): number => (values[j + 1] - values[j]) / width(j);
  return knots.map((_, j) => {
    if (last === 1) return secant(0);
    if (j === 0) return endSlope(width(0), width(1), secant(0), secant(1));
    if (j === last) return endSlope(width(j - 1), width(j - 2), secant(j - 1), secant(j - 2));
    if (Math.sign(secant(j - 1)) * Math.sign(secant(j)) <= 0) return 0;
    const [before, after] = [2 * width(j) + width(j - 1), width(j) + 2 * width(j - 1)];
    return (before + after) / (before / secant(j - 1) + after / secant(j));
  });
}

export function checkTableSize(name: string, rows: readonly unknown[]): void {
  if (rows.length <= LIMITS.tableRows) return;
  const message = `Table "${name}" has ${rows.length} rows; the limit is ${LIMITS.tableRows}. Thin it out.`;
  throw new HalflineError("limit", message, { key: "functions" });
}

/** A table as a monotone cubic (PCHIP), level beyond its ends. `checkTables` refuses a problem that needs more rows. */
export function tableSource(name: string, rows: readonly unknown[]): DataSource {
  if (rows.length < 2) badData(`Table "${name}" needs at least two rows, as in [[0, 1], [2, 1.5]].`);
  const knots = new Float64Array(rows.length);
  const values = new Float64Array(rows.length);
  for (const [j, row] of rows.entries()) {
    if (!Array.isArray(row) || row.length !== 2 || !row.every(Number.isFinite)) {
      badData(
        `Row ${j + 1} of table "${name}" must be two finite numbers, [argument, value], or a date and a number. Mend or remove it.`,
      );
    }
    [knots[j], values[j]] = row as number[];
    if (j > 0 && knots[j] <= knots[j - 1]) {
      badData(
        `The first column of table "${name}" must increase, but row ${j + 1} has ${knots[j]} after ${knots[j - 1]}. Sort the rows and remove repeats.`,
      );
    }
  }
  const slopes = monotoneSlopes(knots, values);
  const last = knots.length - 1;

  function evaluate(at: number, order: number): number {
    if (at < knots[0] || at > knots[last]) return order > 0 ? 0 : values[at < knots[0] ? 0 : last];
    const j = clamp(lastAtOrBelow(knots, at), 0, last - 1);
    const width = knots[j + 1] - knots[j];
    const s = at - knots[j];
    const secant = (values[j + 1] - values[j]) / width;
    const c2 = (3 * secant - 2 * slopes[j] - slopes[j + 1]) / width;
    const c3 = (slopes[j] + slopes[j + 1] - 2 * secant) / (width * width);
    if (order === 0) return values[j] + s * (slopes[j] + s * (c2 + s * c3));
    if (order === 1) return slopes[j] + s * (2 * c2 + 3 * s * c3);
    return order === 2 ? 2 * c2 + 6 * s * c3 : order === 3 ? 6 * c3 : 0;
  }
  return { name, isComplex: false, knots, evaluate };
}

/** A derivative from a Legendre series on the widest interval that resolves f, kept within 0..span if `at` is. */
function numericalDerivative(f: (at: number) => number, at: number, order: number, span: number): number {
  for (let width = span; ; width /= 2) {
    const from = at >= 0 && at <= span ? clamp(at - width / 2, 0, span - width) : at - width / 2;
    const values = gaussPointsOn(from, from + width).map((point) => f(point));
    const [place, size] = [(2 * (at - from)) / width - 1, largestMagnitude(values)];
    let series = fitLegendre(values);
    const misfit = legendreTail(series) + Math.abs(sumLegendre(series, place) - f(at));
    if (misfit > 1e-13 * size && width > 1e-7 * span) continue;
    series = series.map((term) => (Math.abs(term) < 2e-15 * size ? 0 : term));
    for (let j = 0; j < order; j++) series = differentiateLegendre(series);
    return sumLegendre(series, place) * (2 / width) ** order;
  }
}

/** A user's function. It counts as complex if it returns `{re, im}` at one of the `probes`. */
export function functionSource(name: string, f: DataFunction, probes: readonly number[]): DataSource {
  const isComplex = probes.some((at) => {
    try {
      return typeof f(at) === "object";
    } catch {
      // A probe may lie outside the function's domain; a failure inside it surfaces when the value is needed.
      return false;
    }
  });

  function value(at: number, part: "re" | "im"): number {
    const result = f(at);
    if (typeof result === "number") return part === "re" ? result : 0;
    if (typeof result?.re !== "number" || typeof result.im !== "number") {
      badData(
        `Function "${name}" returned ${describe(result)} at ${brief(at)}. It must return a finite number or {re, im}.`,
      );
    }
    if (!isComplex && result.im !== 0)
      badData(`Function "${name}" is complex at ${brief(at)} only. Return {re, im} everywhere.`);
    return result[part];
  }
  return {
    name,
    isComplex,
    evaluate: (at, order, part, span) =>
      order === 0 ? value(at, part) : numericalDerivative((point) => value(point, part), at, order, span),
  };
}

/**
 * Initial data from a function that may overflow far beyond the window, as cosh(x)/cosh(2x) does in JavaScript.
 * If it has levelled off before it stops being finite, it keeps that level.
 */
export function levelledFarAway(source: DataSource, window: number): DataSource {
  const valueAt = (at: number): number[] => (["re", "im"] as const).map((part) => source.evaluate(at, 0, part, window));
  const isFiniteAt = (at: number): boolean => valueAt(at).every(Number.isFinite);
  let level: number[] | undefined;

  function levelBefore(at: number): number[] {
    let [good, bad] = [window, at];
    for (let halving = 0; halving < 50; halving++) {
      const middle = (good + bad) / 2;
      [good, bad] = isFiniteAt(middle) ? [middle, bad] : [good, middle];
    }
    const [near, far] = [0.7, 0.9].map((part) => valueAt(window + part * (good - window)));
    const size = largestMagnitude(
      evenPoints(0, good, 256)
        .flatMap(valueAt)
        .concat(evenPoints(0, window, 16).flatMap(valueAt)),
    );
    return near.every((value, part) => Math.abs(value - far[part]) <= 1e-14 * size) ? far : [NaN, NaN];
  }
  return {
    ...source,
    evaluate(at, order, part, span) {
      const value = source.evaluate(at, order, part, span);
      return Number.isFinite(value) || at <= window || order > 0
        ? value
        : (level ??= levelBefore(at))[part === "re" ? 0 : 1];
    },
  };
}

/** A table that a field is looked up in: its range cannot be checked beforehand, so it is checked on each use. */
export function guardedTable(table: DataSource, knots: Float64Array): DataSource {
  const [first, last] = [knots[0], knots[knots.length - 1]];
  const slack = 0.01 * (last - first);
  return {
    ...table,
    name: `${table.name} `,
    evaluate(at, order, part, span) {
      if (at < first - slack || at > last + slack) {
        badData(
          `Table "${table.name}" covers ${brief(first)} to ${brief(last)}, but the solution needs it at ${brief(at)}. Add rows.`,
        );
      }
      return table.evaluate(at, order, part, span);
    },
  };
}
