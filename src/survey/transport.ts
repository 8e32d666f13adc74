import { Complex } from "complex.js";
import { evaluator } from "../expression/evaluate.js";
import { branches, fieldsIn, coefficientsIn, fixCoordinate, USES } from "../expression/tree.js";
import { polesIn } from "../problem/curves.js";
import { growthOfTerm } from "../problem/evolution.js";
import type { Model } from "../problem/model.js";
import { probesFor } from "../problem/scan.js";
import { coefficientAt, termsOf, waveRates, type Point } from "../problem/symbol.js";
import { listOf, planes, range, sortedDistinct } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { timesPowerOfI } from "../support/complex.js";
import { finiteOrZero, levelJet, type Size } from "./sizes.js";

/** How a field carries disturbances near a place, with its coefficients frozen: q_t = Σ (linear[d] ± varying[d])·∂^d q. */
export interface Transport {
  order: number;
  linear: Complex[];
  /** Entry 0 is the spread of the growth rate over the range of the fields, which is what makes and moves a front. */
  varying: number[];
  /** The part of varying[1] that points toward smaller x. */
  inward: number;
  /** The part of varying[0] that can drive a front. A sink that is in proportion to the field, as −k·a·b is, drives none. */
  growth: number;
  /** The distance over which a term such as q_xxt, or an equation without time, acts at once. */
  range: number;
}

/** Whether short waves die out, travel at a finite speed, or travel the faster the shorter they are. */
export type Character = "dissipative" | "hyperbolic" | "dispersive";

/** Waves this many to the window show the leading term alone. */
const SHORT_WAVES = 1e9;
/** A leading term is dispersive if it carries waves this many times more strongly than it damps them. */
const DISPERSIVE = 4;
/** An equation without time and without decay acts at any distance; it is taken to do so over this many windows. */
const LONGEST_RANGE = 30;
/** A Gaussian tail is below rounding this many diffusion lengths out, and an exponential one this many ranges. */
const TAILS = { spreads: 12, ranges: 30 };
/** Nonlinear speeds are known only from the range of the data, which the solution may pass. */
const OVERSHOOT = 1.5;

/** The times at which the coefficients are least and largest, with the start, the middle and the end. */
const tellingTimes: (model: Model) => number[] = perObject((model) => {
  const { time, equations, window } = model;
  if (!equations.some(({ relation }) => relation.uses & USES.time)) return [time];
  if (polesIn(model).length > 0) return [0, time / 2, time];
  const coefficients = equations
    .flatMap(({ relation }) => termsOf(relation))
    .flatMap(({ slope }) => coefficientsIn(slope))
    .filter(({ uses }) => uses & USES.time);
  const extremes = coefficients.flatMap((coefficient) => {
    const expr = fixCoordinate(coefficient, "space", window / Math.E);
    const knots = branches(expr).flatMap((part) =>
      part.kind === "data" && part.source.knots ? [...part.source.knots] : [],
    );
    const times = [
      ...probesFor({ expr, along: "time", key: "equation" }, 0, time),
      ...knots.map((t) => t - model.scope.origin.time),
    ].filter((t) => t > 0 && t <= time);
    const values = planes(times.length);
    evaluator(expr).fill(0, times, times.length, values);
    const sizes = values.re.map((re, j) => finiteOrZero(re + values.im[j]));
    return [1, -1].map(
      (sign) => times[sizes.reduce((best, size, j) => (sign * size > sign * sizes[best] ? j : best), 0)] ?? time,
    );
  });
  return sortedDistinct([0, time / 2, time, ...extremes]);
});

/** Level states across the range of the fields, at those times. */
function statesAt(model: Model, sizes: readonly Size[], x: number): Point[][] {
  const { isComplex } = model;
  const levelOf = ({ low, high, scale }: Size, share: number): number =>
    isComplex ? share * scale : low + share * (high - low);
  return tellingTimes(model).map((t) =>
    [0, 0.5, 1].map((share) => ({ x, t, jet: levelJet((field) => levelOf(sizes[field], share)) })),
  );
}

/** The leading term of the fastest short waves in a field's block. Waves that travel are taken to come inward. */
function leadingTerm({ equations, window }: Model, field: number, points: readonly Point[]): Complex[] {
  const { block } = equations[field];
  const isConstant = block.every((j) =>
    termsOf(equations[j].relation).every(({ leaf, slope }) => leaf.dx + leaf.dt === 0 || slope.uses === 0),
  );
  const k = SHORT_WAVES / window;
  const fastest = (at: number): Complex =>
    points
      .slice(isConstant ? -1 : 0)
      .flatMap((point) => waveRates(equations, block, at, point))
      .reduce((best, rate) => (rate.abs() > best.abs() ? rate : best), Complex.ZERO);
  const rate = fastest(k);
  const order = Math.max(0, finiteOrZero(Math.round(Math.log10(fastest(10 * k).abs() / rate.abs()))));
  const coefficient = timesPowerOfI(rate, 3 * order).div(k ** order);
  const isOneWay = block.length === 1 && equations[field].timeOrder === 1;
  const leading =
    order === 0 ? Complex.ZERO : order === 1 && !isOneWay ? new Complex(coefficient.abs(), 0) : coefficient;
  return [...range(0, order).map(() => Complex.ZERO), leading];
}

/** The same in the level states; or on a slope, if it vanishes without one, as that of a power-law flux does. */
function strongestLead(model: Model, field: number, sizes: readonly Size[], points: readonly Point[]): Complex[] {
  const level = leadingTerm(model, field, points);
  const { order, timeOrder } = model.equations[field];
  if (level.length > 1 || order < 2 || timeOrder !== 1) return level;
  const sloped = points.map(({ x, t, jet }): Point => ({
    x,
    t,
    jet: (leaf) => (leaf.dx === 1 && leaf.dt === 0 ? { re: sizes[leaf.field].scale / model.window, im: 0 } : jet(leaf)),
  }));
  return leadingTerm(model, field, sloped);
}

function transportOf(model: Model, field: number, sizes: readonly Size[], states: readonly Point[][]): Transport {
  const { split, equations, window } = model;
  const { relation, timeOrder, isUniform, order: ownOrder } = equations[field];
  const linear =
    typeof split !== "string"
      ? split.fields[field].linear
      : isUniform
        ? [Complex.ZERO]
        : strongestLead(model, field, sizes, states.flat());
  const transport: Transport = { order: linear.length - 1, linear, varying: [0], inward: 0, growth: 0, range: 0 };
  for (const { leaf, at, slope } of isUniform ? [] : termsOf(relation)) {
    const isOwn = leaf.field === field;
    const massAt = (point: Point): Complex => coefficientAt(relation, field, 0, timeOrder, point);
    if (leaf.dx === 0 && (!isOwn || leaf.dt > 0 || slope.uses === 0)) continue;
    const rates = states.map((row) => row.map((point) => at(point).div(massAt(point)).neg()));
    if (leaf.dt === timeOrder && leaf.dx > 0) {
      const lengths = rates
        .flat()
        .map((rate) => (rate.isNaN() ? 0 : rate.isFinite() ? rate.abs() : Infinity) ** (1 / leaf.dx));
      transport.range = Math.max(transport.range, isOwn ? Math.min(LONGEST_RANGE * window, Math.max(...lengths)) : 0);
    } else if (leaf.dt === 0 && timeOrder > 0 && (leaf.dx < Math.max(2, ownOrder) || typeof split !== "string")) {
      const known = isOwn && typeof split !== "string" ? (linear[leaf.dx] ?? 0) : 0;
      const values = rates.map((row) =>
        row.map((rate) => finiteOrZero(leaf.dx === 0 ? rate.re : rate.sub(known).abs())),
      );
      const size = Math.max(...values.map((row) => Math.max(...row) - (leaf.dx === 0 ? Math.min(...row) : 0)));
      const [d, scaled] = [
        Math.ceil(leaf.dx / timeOrder),
        ((size * sizes[leaf.field].scale) / sizes[field].scale) ** (1 / timeOrder),
      ];
      while (transport.varying.length <= d) transport.varying.push(0);
      transport.varying[d] = Math.max(transport.varying[d], scaled);
      const isSink = (): boolean =>
        timeOrder === 1 &&
        fieldsIn(slope).every((each) => each.field !== field) &&
        values.flat().every((rate) => rate <= 0);
      if (d === 0 && !isSink()) transport.growth = Math.max(transport.growth, scaled);
      if (d !== 1) continue;
      const signed = rates.flat().map((rate) => finiteOrZero(rate.sub(known).re));
      transport.inward = Math.max(
        transport.inward,
        isOwn && timeOrder === 1 && !model.isComplex ? Math.max(...signed) : scaled,
      );
    }
  }
  return transport;
}

export function transportsAt(model: Model, sizes: readonly Size[], x: number): Transport[] {
  const states = statesAt(model, sizes, x);
  return listOf(model.equations, (_, field) => transportOf(model, field, sizes, states));
}

/** The stronger of two transports of one field, term by term. */
export function stronger(a: Transport, b: Transport): Transport {
  const isFaster = b.order > a.order || (b.order === a.order && b.linear[b.order].abs() > a.linear[a.order].abs());
  return {
    ...(isFaster ? b : a),
    varying: a.varying.map((rate, d) => Math.max(rate, b.varying[d] ?? 0)),
    inward: Math.max(a.inward, b.inward),
    growth: Math.max(a.growth, b.growth),
    range: Math.max(a.range, b.range),
  };
}

/** The size of the leading coefficient if that is of the second order, and otherwise 0. */
export function diffusivityOf({ order, linear }: Transport): number {
  return order === 2 ? linear[order].abs() : 0;
}

/** Whether the leading coefficient is real, up to the rounding of the waves that it was read from. */
export function hasRealLead({ order, linear }: Transport): boolean {
  return Math.abs(linear[order].im) <= 1e-6 * Math.abs(linear[order].re);
}

export function characterOf({ order, linear, varying }: Transport): Character {
  if (order < 2) return order === 1 || varying.length > 1 ? "hyperbolic" : "dissipative";
  return order % 2 === 1 || Math.abs(linear[order].im) > DISPERSIVE * Math.abs(linear[order].re)
    ? "dispersive"
    : "dissipative";
}

/** How far a disturbance of wavenumber k is carried in a time, and how far it spreads beyond that. */
export function reachOf(
  transports: readonly Transport[],
  time: number,
  k: number,
  direction: "inward" | "either",
): { carried: number; spread: number } {
  const reach = { carried: 0, spread: 0 };
  for (const { linear, varying, inward, growth: driven, range } of transports) {
    let [speed, spread] = [0, TAILS.ranges * range];
    for (let d = 1; d < linear.length; d++) {
      const { re, im } = linear[d];
      const toward = d % 2 === 0 ? Math.abs(im) : d === 1 ? re : -re;
      speed += d * k ** (d - 1) * (direction === "inward" ? Math.max(0, toward) : Math.abs(toward));
      if (d === 1) continue;
      const growth = driven + Math.max(0, growthOfTerm(linear, 0));
      speed += 2 * linear[d].abs() ** (1 / d) * growth ** (1 - 1 / d);
      spread += TAILS.spreads * (d - 1) * (linear[d].abs() * time) ** (1 / d);
    }
    varying.forEach(
      (rate, d) =>
        (speed += d === 0 ? 0 : OVERSHOOT * d * k ** (d - 1) * (d === 1 && direction === "inward" ? inward : rate)),
    );
    [reach.carried, reach.spread] = [Math.max(reach.carried, speed * time), Math.max(reach.spread, spread)];
  }
  return reach;
}

export function travelOf(...given: Parameters<typeof reachOf>): number {
  const { carried, spread } = reachOf(...given);
  return carried + spread;
}

/** The wavenumber of the waves that a boundary makes when it is driven at the frequency ω. */
export function wavenumberAt(transports: readonly Transport[], frequency: number): number {
  const ofField = transports.map(({ linear, order }) =>
    order === 0 ? 0 : finiteOrZero(Math.min(...linear.slice(1).map((c, j) => (frequency / c.abs()) ** (1 / (j + 1))))),
  );
  return frequency > 0 ? Math.max(...ofField) : 0;
}

/** The wavenumber at which the leading term balances the rest: the inverse width of the fronts and solitons to expect. */
export function frontWavenumber(transports: readonly Transport[]): number {
  const ofField = transports.map(({ linear, order, varying }) =>
    varying.slice(0, order).map((rate, d) => finiteOrZero((rate / linear[order].abs()) ** (1 / (order - d)))),
  );
  return Math.max(0, ...ofField.flat()) / 2;
}
