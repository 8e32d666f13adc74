import { pointFunction, type PointFunction } from "../expression/pointwise.js";
import { fieldsIn, type FieldExpr } from "../expression/tree.js";
import { initialCurve } from "../problem/curves.js";
import { ENDS, type Field, type Model } from "../problem/model.js";
import { sample, type Curve } from "../problem/pieces.js";
import { evenPoints, largestMagnitude, largestPart, range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";

/** How large a field is, as far as its data tell. */
export interface Size {
  /** Never 0. */
  scale: number;
  /** The range of its real part. */
  low: number;
  high: number;
}

const SAMPLES = 16;

const restsOf: (model: Model) => { evaluate: PointFunction; leaves: FieldExpr[] }[] = perObject((model) =>
  model.fields.map(({ rest }) => ({ evaluate: pointFunction(rest, model.isComplex), leaves: fieldsIn(rest) })),
);

const finiteOrZero = (value: number): number => (Number.isFinite(value) ? value : 0);

/** The distance over which the leading term acts in a time. */
function spreadOf({ order, linear }: Field, time: number): number {
  return order === 0 ? 0 : (linear[order].abs() * time) ** (1 / order);
}

/** Guesses that err on the small side. `peakOf` may know of values between the samples. */
export function sizesOf(model: Model, peakOf: (curve: Curve) => number = () => 0): Size[] {
  const [places, times] = [evenPoints(0, model.window, SAMPLES), evenPoints(0, model.time, SAMPLES)];
  const sizes = model.fields.map((field): Size => {
    const size = { scale: 0, low: Infinity, high: -Infinity };
    const include = (curve: Curve, order: number): void => {
      const values = sample(curve, curve.along === "space" ? places : times);
      const length = order === 0 ? 1 : 0.1 * Math.min(model.window, spreadOf(field, model.time));
      size.scale = Math.max(size.scale, Math.max(largestPart(values), peakOf(curve)) * length ** order);
      if (order > 0) return;
      size.low = Math.min(size.low, ...values.re);
      size.high = Math.max(size.high, ...values.re);
    };
    include(initialCurve(field), 0);
    for (const key of ENDS)
      for (const { data, weights } of field.conditions[key])
        include({ expr: data, along: "time", key }, weights.length - 1);
    return size;
  });
  // A field that starts at rest takes its size from its sources, and those may be other fields.
  for (let pass = 0; pass < sizes.length; pass++) {
    sizes.forEach((size, index) => {
      if (size.scale > 0) return;
      const state = (leaf: FieldExpr): { re: number; im: number } => ({
        re: leaf.dx === 0 ? sizes[leaf.field].scale : 0,
        im: 0,
      });
      const sources = places.flatMap((x) =>
        times.map((t) => finiteOrZero(restsOf(model)[index].evaluate(x, t, state).abs())),
      );
      size.scale = 1e-4 * model.time * largestMagnitude(sources);
    });
  }
  const fallback = 1e-6 * Math.max(...sizes.map(({ scale }) => scale)) || Number.EPSILON;
  return sizes.map((size) => ({ ...size, scale: size.scale || fallback }));
}

/** Sizes that also cover the peaks that a run has met. */
export function widened(sizes: readonly Size[], peaks: readonly number[]): Size[] {
  return sizes.map((size, index) => {
    const peak = peaks[index];
    const isCovered = peak <= 1.5 * Math.max(-size.low, size.high);
    return isCovered
      ? size
      : { scale: Math.max(size.scale, peak), low: size.low < 0 || size.high === 0 ? -peak : size.low, high: peak };
  });
}

/**
 * For each field, the size of ∂F/∂(∂^d q) near x, by d, from differences over the range of the fields.
 * Entry 0 is the spread of the growth rate over that range, which is what makes and moves a front.
 */
export function nonlinearRatesOf(model: Model, sizes: readonly Size[], x: number): number[][] {
  return restsOf(model).map(({ evaluate, leaves }, index) => {
    const rates = range(0, Math.max(0, ...leaves.map(({ dx }) => dx + 1))).fill(0);
    for (const varied of leaves) {
      if (varied.field !== index && varied.dx === 0) continue;
      const nudge = (1e-6 * sizes[varied.field].scale) / model.window ** varied.dx;
      const slopeAt = (share: number, t: number): number => {
        const state = (shift: number) => (leaf: FieldExpr) => {
          const { low, high, scale } = sizes[leaf.field];
          const level = model.isComplex ? share * scale : low + share * (high - low);
          return {
            re: (leaf.dx === 0 ? level : 0) + (leaf.field === varied.field && leaf.dx === varied.dx ? shift : 0),
            im: 0,
          };
        };
        const change = evaluate(x, t, state(nudge)).sub(evaluate(x, t, state(0)));
        return finiteOrZero((varied.dx === 0 ? change.re : change.abs()) / nudge);
      };
      const slopes = [0, model.time / 2, model.time].map((t) => [0, 0.5, 1].map((share) => slopeAt(share, t)));
      const sized = slopes.map((row) => Math.max(...row) - (varied.dx === 0 ? Math.min(...row) : 0));
      rates[varied.dx] = Math.max(
        rates[varied.dx],
        (Math.max(...sized) * sizes[varied.field].scale) / sizes[index].scale,
      );
    }
    return rates;
  });
}
