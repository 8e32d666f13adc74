import { evaluator } from "../expression/evaluate.js";
import type { Expr } from "../expression/tree.js";
import { planes, range, sortedDistinct } from "../support/arrays.js";

/** A narrow peak or step of a curve. */
export interface Peak {
  centre: number;
  width: number;
  /** True if it ends at another level than it began at. */
  isStep: boolean;
}

const tracing = {
  /** A stretch is halved while the curve changes across it by this part of its range, down to this part of the span. */
  change: 0.02,
  shortest: 1e-13,
  mostAdded: 5000,
  /** A stretch is steep if at its slope the curve would cross its range this many times in the span. */
  steep: 70,
  /** Steep stretches belong together across a gap of so many of their lengths; and two jumps, across this part of the span. */
  gap: { lengths: 2, jumps: 0.2 },
  /** A peak holds at least this part of the curve's range. One below this part of the span is a jump or a pole. */
  least: { height: 0.05, width: 1e-10 },
  /** Times the mean distance of the changes from the centre. It makes the width of exp(−(z/w)²) about w. */
  width: 1.15,
};

/** A line through samples. */
interface Trace {
  points: number[];
  values: number[];
  height: number;
}

function traceOf(expr: Expr, probes: readonly number[], span: number): Trace {
  const valuesAt = (places: readonly number[]): number[] => {
    const values = planes(places.length);
    evaluator(expr).fill(places, 0, places.length, values);
    return places.map((_, j) => values.re[j] + values.im[j]);
  };
  let points = sortedDistinct(probes.filter((point) => point >= 0 && point <= span));
  let values = valuesAt(points);
  for (let [low, high] = [Infinity, -Infinity]; ;) {
    for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    const isCoarse = (j: number): boolean =>
      Math.abs(values[j] - values[j - 1]) > tracing.change * (high - low) &&
      Number.isFinite(values[j] - values[j - 1]) &&
      points[j] - points[j - 1] > tracing.shortest * span;
    const coarse: number[] = [];
    for (let j = 1; j < points.length; j++) if (isCoarse(j)) coarse.push(j);
    if (coarse.length === 0 || points.length > probes.length + tracing.mostAdded)
      return { points, values, height: high - low };
    const middles = coarse.map((j) => (points[j - 1] + points[j]) / 2);
    const merged = (all: number[], added: number[]): number[] => {
      const both: number[] = [];
      for (let j = 0, next = 0; j < all.length; j++) {
        if (next < coarse.length && coarse[next] === j) both.push(added[next++]);
        both.push(all[j]);
      }
      return both;
    };
    [points, values] = [merged(points, middles), merged(values, valuesAt(middles))];
  }
}

/** The first and the last point of each group of steep stretches. */
function steepPartsOf({ points, values, height }: Trace, span: number): number[][] {
  const groups: number[][] = [];
  for (let j = 1; j < points.length; j++) {
    if (!(Math.abs(values[j] - values[j - 1]) * span > tracing.steep * height * (points[j] - points[j - 1]))) continue;
    const last = groups.at(-1);
    if (last?.[1] === j - 1) last[1] = j;
    else groups.push([j - 1, j]);
  }
  const lengthOf = ([first, last]: number[]): number => points[last] - points[first];
  const joined: number[][] = [];
  for (const group of groups) {
    const before = joined.at(-1);
    const longer = Math.max(lengthOf(group), before ? lengthOf(before) : 0);
    const reach = longer < tracing.least.width * span ? tracing.gap.jumps * span : tracing.gap.lengths * longer;
    if (before && points[group[0]] - points[before[1]] <= reach) before[1] = group[1];
    else joined.push(group);
  }
  return joined;
}

/** The peaks and steps of a formula of x, between 0 and `span`. The `probes` must touch each of them. */
export function peaksOf(expr: Expr, probes: readonly number[], span: number): Peak[] {
  const trace = traceOf(expr, probes, span);
  const { points, values, height } = trace;
  return steepPartsOf(trace, span).flatMap(([first, last]) => {
    // What is steep up to an end, or up to where it overflows, is plain growth.
    if (!Number.isFinite(values[first - 1] + values[last + 1])) return [];
    const sumOf = (f: (middle: number) => number): number =>
      range(first, last).reduce(
        (total, j) => total + Math.abs(values[j + 1] - values[j]) * f((points[j] + points[j + 1]) / 2),
        0,
      );
    const change = sumOf(() => 1);
    const centre = sumOf((middle) => middle) / change;
    const width = (tracing.width * sumOf((middle) => Math.abs(middle - centre))) / change;
    const isStep = Math.abs(values[last] - values[first]) > change / 2;
    return change > tracing.least.height * height && width > tracing.least.width * span
      ? [{ centre, width, isStep }]
      : [];
  });
}
