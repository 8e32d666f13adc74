import { pointFunction, type PointFunction } from "../expression/pointwise.js";
import { coefficientsIn } from "../expression/tree.js";
import { placeOf } from "../problem/conditions.js";
import { curvesOf, landmarksIn } from "../problem/curves.js";
import type { Jet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { ENDS } from "../problem/needs.js";
import { sample, type Curve } from "../problem/pieces.js";
import { coefficientAt } from "../problem/symbol.js";
import { evenPoints, largestMagnitude, largestPart, listOf } from "../support/arrays.js";
import { perObject } from "../support/cache.js";

/** How large a field is, as far as its data tell. */
export interface Size {
  /** Never 0. */
  scale: number;
  /** The range of its real part. */
  low: number;
  high: number;
  /** True if the data give the field no value but 0, so that the scale is inferred from fluxes and sources. */
  isGuess: boolean;
}

const SAMPLES = 16;
/**
 * Guesses err on the small side. A flux acts over this part of its reach, a wave is this part of its partner's, a source acts for
 * this part of the time, and this part of a far one arrives. A condition that is not linear may ask for far less than it seems to.
 */
const MODESTY = { flux: 0.1, wave: 0.2, source: 1e-4, far: 0.01, end: 1e-3, unknown: 1e-6 };

const residualsOf: (model: Model) => PointFunction[] = perObject((model) =>
  model.equations.map(({ relation }) => pointFunction(relation, model.isComplex)),
);

export const finiteOrZero = (value: number): number => (Number.isFinite(value) ? value : 0);

/** A state that is level in space and at rest. */
export function levelJet(valueOf: (field: number) => number): Jet {
  return ({ field, dx, dt }) => ({ re: dx + dt === 0 ? valueOf(field) : 0, im: 0 });
}

/** The distance over which the leading term of a field acts by the end time; at most the window. */
function spreadOf({ equations, window, time }: Model, field: number, jet: Jet): number {
  const { relation, order, timeOrder } = equations[field];
  const point = { x: window / 2, t: 0, jet };
  const rate = coefficientAt(relation, field, order, 0, point).div(coefficientAt(relation, field, 0, timeOrder, point));
  return Math.min(window, (rate.abs() * time ** timeOrder) ** (1 / order) || window);
}

/** In a wave that two fields carry together, their sizes are in the ratio of its impedance. */
function sizeInWave({ equations, window, time }: Model, field: number, sizes: readonly Size[], jet: Jet): number {
  const point = { x: window / Math.E, t: time / Math.E, jet };
  const pull = (on: number, by: number): number => {
    const { relation, timeOrder } = equations[on];
    return coefficientAt(relation, by, 1, 0, point)
      .div(coefficientAt(relation, on, 0, timeOrder, point))
      .abs();
  };
  const partners = equations[field].block.filter((other) => other !== field && equations[other].order === 1);
  return Math.max(
    0,
    ...partners.map((other) => finiteOrZero(sizes[other].scale * Math.sqrt(pull(field, other) / pull(other, field)))),
  );
}

/** The change in a field at rest that would meet its conditions, where those give no datum, as a nonlinear one does not. */
function sizeAtEnds(model: Model, field: number, jet: Jet): number {
  const width = MODESTY.flux * spreadOf(model, field, jet);
  const sizes = ENDS.flatMap((end) =>
    model.boundaries[end].conditions
      .filter((each) => each.field === field && !each.datum)
      .flatMap(({ relation, order }) => {
        const [x, missAt] = [placeOf(end, model.scope), pointFunction(relation, model.isComplex)];
        const termAt = (d: number, t: number): number =>
          coefficientAt(relation, field, d, 0, { x, t, jet }).abs() / width ** d;
        return evenPoints(0, model.time, SAMPLES).map((t) =>
          finiteOrZero(missAt(x, t, jet).abs() / (termAt(0, t) + termAt(order, t))),
        );
      }),
  );
  return Math.max(0, ...sizes);
}

/** `peakOf` may know of values between the samples. */
export function sizesOf(model: Model, peakOf: (curve: Curve) => number = () => 0): Size[] {
  const { initial, drives } = curvesOf(model);
  const sizes = model.equations.map((): Size => ({ scale: 0, low: Infinity, high: -Infinity, isGuess: true }));
  const jet = levelJet((field) => sizes[field].scale);
  const include = (curve: Curve, field: number, factor?: number): void => {
    const values = sample(curve, evenPoints(curve.from ?? 0, model.scope.extent[curve.along], SAMPLES));
    const [size, peak] = [sizes[field], Math.max(largestPart(values), peakOf(curve))];
    size.scale = Math.max(size.scale, peak * (factor ?? 1));
    if (factor !== undefined) return;
    for (let j = 0; j < values.re.length; j++) {
      size.low = Math.min(size.low, values.re[j]);
      size.high = Math.max(size.high, values.re[j]);
    }
    size.isGuess &&= peak === 0;
  };
  for (const curve of initial) {
    const isRate = curve.expr !== model.initials[curve.field][0];
    include(curve, curve.field, isRate ? MODESTY.source * model.time : undefined);
  }
  for (const curve of drives) {
    const { field, order } = curve;
    include(curve, field, order === 0 ? undefined : (MODESTY.flux * spreadOf(model, field, jet)) ** order);
  }
  const share = (): void =>
    model.fold?.twins.forEach((twin, own) => {
      const [a, b] = [sizes[own], sizes[twin]];
      const [low, high] = [Math.min(a.low, b.low), Math.max(a.high, b.high)];
      sizes[own] = { scale: Math.max(a.scale, b.scale), low, high, isGuess: a.isGuess && b.isGuess };
    });
  share();
  // A field that starts at rest takes its size from its sources, and those may be other fields.
  for (let pass = 0; pass < sizes.length; pass++) {
    sizes.forEach((size, field) => {
      if (size.scale > 0) return;
      const [places, times] = [evenPoints(0, model.window, SAMPLES), evenPoints(0, model.time, SAMPLES)];
      const { relation, timeOrder } = model.equations[field];
      const rateAt = (x: number, t: number): number =>
        residualsOf(model)[field](x, t, jet).abs() / coefficientAt(relation, field, 0, timeOrder, { x, t, jet }).abs();
      const marks = coefficientsIn(relation).flatMap((coefficient) => landmarksIn(coefficient, model));
      const [marked, markedTimes] = [marks.map(({ x }) => x), marks.map(({ t }) => t)];
      const rates = [...places, ...marked].flatMap((x) =>
        [...times, ...markedTimes].map((t) => finiteOrZero(rateAt(x, t)) * (x > model.window ? MODESTY.far : 1)),
      );
      const ofSources = MODESTY.source * model.time ** timeOrder * largestMagnitude(rates);
      size.scale = Math.max(
        ofSources,
        MODESTY.wave * sizeInWave(model, field, sizes, jet),
        MODESTY.end * sizeAtEnds(model, field, jet),
      );
    });
  }
  share();
  const fallback = MODESTY.unknown * Math.max(...sizes.map(({ scale }) => scale)) || Number.EPSILON;
  return listOf(sizes, ({ scale, low, high, isGuess }) => ({
    scale: scale || fallback,
    low: finiteOrZero(low),
    high: finiteOrZero(high),
    isGuess,
  }));
}

/** A peak within this factor of the range of the data is covered by it. */
const COVERED = 1.5;

/** Sizes that also cover the peaks that a run has met; the same list if it does. */
export function widened(sizes: Size[], peaks: readonly number[]): Size[] {
  const isCovered = ({ low, high }: Size, index: number): boolean => !(peaks[index] > COVERED * Math.max(-low, high));
  if (sizes.every(isCovered)) return sizes;
  return listOf(sizes, (size, index) => {
    const peak = peaks[index];
    if (isCovered(size, index)) return size;
    return {
      ...size,
      scale: Math.max(size.scale, peak),
      low: size.low < 0 || size.high === 0 ? -peak : size.low,
      high: peak,
    };
  });
}

/** Sizes whose ranges also hold these values of each field; the same list if they do. */
export function spanning(sizes: Size[], valuesOf: (field: number) => readonly number[]): Size[] {
  const wider = listOf(sizes, (size, field) =>
    valuesOf(field).reduce(
      (own, value) =>
        value < own.low || value > own.high
          ? { scale: own.scale, low: Math.min(own.low, value), high: Math.max(own.high, value), isGuess: own.isGuess }
          : own,
      size,
    ),
  );
  return wider.every((size, field) => size === sizes[field]) ? sizes : wider;
}
