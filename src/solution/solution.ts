import { Complex } from "complex.js";
import { derivativeName, lookUpField } from "../expression/scope.js";
import { NAME_PATTERN } from "../expression/tokens.js";
import { field, fieldsIn, isLevel, USES, type Expr } from "../expression/tree.js";
import { HIGHEST_ORDER } from "../problem/equation.js";
import { relationsOf, withRates } from "../problem/quantities.js";
import { TO_SNAPSHOT, type Snapshot } from "../problem/snapshot.js";
import { readTest } from "../problem/tests.js";
import { clamp, doubles, evenPoints, largestMagnitude, nearestIndex, range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { Checks } from "../support/checks.js";
import { sum } from "../support/complex.js";
import { instantAt, isoText } from "../support/dates.js";
import { HalflineError } from "../support/errors.js";
import { brief, describe, didYouMean } from "../support/wording.js";
import { SAME_TIME } from "../survey/timeline.js";
import { Between } from "./between.js";
import { snapshotOf, type Moment, type SolutionData, type Stats, type Variation } from "./data.js";
import { planeAt } from "./frames.js";
import { integralOf, profileOf, quantityAt, quantityOf, samplesFor } from "./quantity.js";
import { rootsOf } from "./search.js";
import { spectrumOf, type Spectrum } from "./spectrum.js";
import { nodesInWindow, scopeAt, spanAt, valueAt } from "./values.js";

export interface Solution {
  /** The option `places`, or else an even grid across the window. */
  readonly x: readonly number[];
  /** The stored times. */
  readonly t: readonly number[];
  /** Their dates, in ISO 8601, if the problem has dates. */
  readonly dates?: readonly string[];
  readonly fields: readonly string[];
  readonly coordinates: { readonly space: string; readonly time: string };
  readonly isComplex: boolean;
  /** Of the error that `tolerance` bounds. Left out where nothing was estimated. */
  readonly errorEstimate?: number;
  readonly warnings: readonly string[];
  readonly stats: Stats;
  /** The events that took place, in order: each with its time, and its place in the problem's list. */
  readonly events: readonly { t: number; index: number }[];
  /** The same for the beginning of each stage. */
  readonly stages: readonly { t: number; index: number }[];
  /**
   * The value at any x in the window. `what` is any expression, such as `"q_x"` or `"-k*T_x"`. Here and below, t is a stored
   * time, or with the option `dense` any time of the run. Without it, the last stored time is meant.
   */
  at(x: number, t?: number, what?: string): Complex;
  /** The values at the nodes `x`. */
  profile(t?: number, what?: string): { re: Float64Array; im: Float64Array };
  /** The values at the stored times: of an expression in t alone, such as an output, or of any expression at a place. */
  series(what: string, x?: number): { re: Float64Array; im: Float64Array };
  /** The nodes of the run inside the window. */
  mesh(t?: number): number[];
  /** The integral of an expression, such as `"abs(q)^2"`, over the window or a `range` in it. */
  integral(expression: string, t?: number, range?: readonly number[]): Complex;
  /** The places at which a condition such as `"T = 0"` holds. For an inequality, those at which it begins or ends to. */
  where(condition: string, t?: number): number[];
  /** The derivative of `at(x, t, what)` by a parameter that the option `sensitivities` lists. */
  sensitivity(parameter: string, x: number, t?: number, what?: string): Complex;
  /** The Fourier coefficients over the window. */
  spectrum(t?: number, what?: string): Spectrum;
}

/** Values within the error of a solution, or at most within this part of its size, cannot be told from 0. */
const MOST_NOISE = 1e-6;

const check: Checks = new Checks("invalid-argument");

/** A coordinate as the user counts it, without the rounding that counting from its start has added. */
const shifted = (origin: number, value: number): number =>
  origin === 0 ? value : Number((origin + value).toPrecision(15));

/** Where an end moves, so many intervals cover all that the window has swept. */
const SWEPT_INTERVALS = 200;

function evenPlacesOf(data: SolutionData): number[] {
  const { frames, scope } = data;
  if (!scope.bounds) return range(0, frames.windowSize).map((n) => n * frames.h);
  const spans = frames.times.map((_, index) => spanAt({ data, index }));
  const [from, to] = spans.reduce(
    ([low, high], [a, b]) => [Math.min(low, a), Math.max(high, b)],
    [Infinity, -Infinity],
  );
  return from <= to ? evenPoints(from, to, SWEPT_INTERVALS) : [0];
}

const solutionOf: (data: SolutionData) => LatticeSolution = perObject((data) => new LatticeSolution(data));

export class LatticeSolution implements Solution {
  readonly x: readonly number[];
  readonly t: readonly number[];
  readonly fields: readonly string[];
  readonly coordinates: Solution["coordinates"];
  readonly isComplex: boolean;
  declare readonly dates?: readonly string[];
  declare readonly errorEstimate?: number;
  readonly warnings: readonly string[];
  readonly stats: Stats;
  readonly events: Solution["events"];
  readonly stages: Solution["stages"];
  readonly #data: SolutionData;
  /** `x`, counted from the start of the window. */
  readonly #places: Float64Array;
  readonly #between?: Between;
  #snapshot?: Snapshot;

  constructor(data: SolutionData) {
    const { scope, frames } = data;
    this.#data = data;
    this.#between = data.dense && new Between(data, data.dense);
    const { origin, extent, calendar, bounds } = scope;
    const places = data.places?.map((x) => x - origin.space) ?? evenPlacesOf(data);
    this.#places = doubles(places.length);
    places.forEach((x, n) => (this.#places[n] = clamp(x, ...(bounds ?? [0, extent.space]))));
    this.x = data.places ?? places.map((_, n) => shifted(origin.space, this.#places[n]));
    this.t = frames.times.map((t) => shifted(origin.time, t));
    if (calendar && !scope.isSteady) this.dates = this.t.map((t) => isoText(instantAt(calendar, t)));
    this.fields = scope.fields;
    this.coordinates = scope.coordinates;
    this.isComplex = frames.parts === 2;
    if (data.errorEstimate !== undefined) this.errorEstimate = data.errorEstimate;
    this.warnings = data.warnings;
    this.stats = data.stats;
    this.events = data.story?.events ?? [];
    this.stages = data.story?.stages ?? [];
  }

  static dataOf(solution: Solution): SolutionData {
    return solution instanceof LatticeSolution
      ? solution.#data
      : check.mustBe("solution", "a result of solve", solution);
  }

  [TO_SNAPSHOT](): Snapshot {
    return (this.#snapshot ??= snapshotOf(this.#data));
  }

  at(x: number, t?: number, what?: string): Complex {
    const moment = this.#momentAt(t);
    const expr = this.#quantity(what, moment);
    const place = this.#data.scope.bounds && isLevel(expr) ? 0 : this.#inWindow("x", x, moment);
    if (expr.kind === "field" && expr.place === undefined && expr.dt === 0)
      return valueAt(moment, place, expr.field, expr.dx);
    return quantityAt(expr, moment, place);
  }

  profile(t?: number, what?: string): { re: Float64Array; im: Float64Array } {
    const moment = this.#momentAt(t);
    const [{ frames, places, initial }, { index }, expr] = [moment.data, moment, this.#quantity(what, moment)];
    const isStored = expr.kind === "field" && expr.dx + expr.dt === 0 && typeof expr.place !== "number";
    const isOwnGrid = moment.data === this.#data && !places && !frames.meshes;
    if (isStored && isOwnGrid && !(frames.times[index] === 0 && initial?.[expr.field])) {
      const part = (offset: number): Float64Array =>
        planeAt(frames, index, expr.field * frames.parts + offset).slice(0, frames.windowSize);
      return { re: part(0), im: this.isComplex ? part(1) : new Float64Array(this.x.length) };
    }
    // Beyond an end that moves there is no value.
    const [from, to] = isLevel(expr) ? [-Infinity, Infinity] : spanAt(moment);
    const slack = 1e-12 * this.#data.scope.extent.space;
    const { re, im } = profileOf(
      expr,
      moment,
    )(this.#data.scope.bounds ? this.#places.map((x) => clamp(x, ...spanAt(moment))) : this.#places);
    const inside = (part: Float64Array): Float64Array =>
      part.map((value, n) => (this.#places[n] < from - slack || this.#places[n] > to + slack ? NaN : value));
    return { re: inside(re), im: inside(im) };
  }

  series(what: string, x?: number): { re: Float64Array; im: Float64Array } {
    const [data, { space, time }] = [this.#data, this.coordinates];
    const saved = data.outputs && Object.hasOwn(data.outputs, what) ? data.outputs[what] : undefined;
    if (saved) return { re: saved.re.slice(), im: saved.im.slice() };
    const values = this.t.map((_, index) => {
      const moment = { data, index };
      const expr = this.#quantity(what, moment);
      if (x === undefined && !isLevel(expr))
        check.fail(
          "x",
          `${describe(what)} depends on ${space}. Give a place too, or write it in the form ${this.fields[0]}(${this.x[0]}, ${time}).`,
        );
      return quantityAt(expr, moment, x === undefined ? 0 : this.#inWindow("x", x, moment));
    });
    return { re: Float64Array.from(values, ({ re }) => re), im: Float64Array.from(values, ({ im }) => im) };
  }

  mesh(t?: number): number[] {
    const { origin } = this.#data.scope;
    return nodesInWindow(this.#momentAt(t)).map((x) => origin.space + x);
  }

  integral(expression: string, t?: number, range?: readonly number[]): Complex {
    check.ofType("expression", expression, "string");
    if (range !== undefined && !(Array.isArray(range) && range.length === 2))
      check.mustBe("range", "two places in the window, as [1, 3]", range);
    const moment = this.#momentAt(t);
    const value = integralOf(
      this.#quantity(expression, moment),
      moment,
      range?.map((x) => this.#inWindow("range", x, moment)),
    );
    if (value.isFinite()) return value;
    check.fail(
      "expression",
      `The integral of ${describe(expression)} is not finite. Look for a division by zero, or a root or logarithm of a negative number.`,
    );
  }

  where(condition: string, t?: number): number[] {
    check.ofType("condition", condition, "string");
    const moment = this.#momentAt(t);
    const [{ frames, given }, noise] = [moment.data, Math.min(MOST_NOISE, this.errorEstimate ?? MOST_NOISE)];
    const scope = scopeAt(moment.data, frames.times[moment.index]);
    const { relation } = readTest({ text: condition, key: "expression" }, scope);
    if (isLevel(relation))
      check.fail(
        "condition",
        `${describe(condition)} is the same at every place. Let it hold a field, as in "${this.fields[0]} = 0".`,
      );
    const expr = withRates(relation, relationsOf(given?.problem ?? {}, scope));
    const samples = samplesFor(expr, moment);
    if (largestMagnitude(profileOf(expr, moment)(samples).im) > 0)
      check.fail("condition", `${describe(condition)} is complex. Compare real values, as abs(…), re(…) or im(…).`);
    return rootsOf(profileOf(expr, moment), samples, noise).map((x) => scope.origin.space + x);
  }

  sensitivity(parameter: string, x: number, t?: number, what?: string): Complex {
    const { sensitivities = [] } = this.#data.given.options as { sensitivities?: readonly string[] };
    if (!sensitivities.includes(parameter))
      check.fail(
        "parameter",
        `${describe(parameter)} is not among the "sensitivities". List it in that option, as in sensitivities: ["D"].`,
      );
    return this.derivative(parameter, x, t, what);
  }

  /** The same for any real parameter. */
  derivative(parameter: string, x: number, t?: number, what?: string): Complex {
    const [data, moment] = [this.#data, this.#momentAt(t)];
    const { origin, bounds } = data.scope;
    const isAnywhere = bounds && isLevel(this.#quantity(what, moment));
    const place = origin.space + (isAnywhere ? 0 : this.#inWindow("x", x, moment));
    const terms = (data.vary as (name: string) => Variation)(parameter).map(({ weight, data: other }) => {
      const isStored = moment.data === data;
      const index = moment.index === data.frames.times.length - 1 ? other.frames.times.length - 1 : moment.index;
      const own = isStored ? { data: other, index } : solutionOf(other).#momentAt(t);
      // The place may lie a hair outside the other window.
      return quantityAt(this.#quantity(what, own), own, place - other.scope.origin.space).mul(weight);
    });
    return sum(terms);
  }

  spectrum(t?: number, what?: string): Spectrum {
    const moment = this.#momentAt(t);
    return spectrumOf(this.#quantity(what, moment), moment);
  }

  /** A place, counted from the start of the window. */
  #inWindow(key: string, x: number, moment: Moment): number {
    const [{ origin, extent, bounds: hasMovingEnd }, [from, to]] = [this.#data.scope, spanAt(moment)];
    const start = origin.space;
    // An end that moves is known only to the tolerance.
    const slack =
      Math.max(1e-12, hasMovingEnd ? Math.min(MOST_NOISE, this.errorEstimate ?? 0) : 0) *
      (extent.space + Math.abs(start));
    if (typeof x !== "number" || !(x >= start + from - slack && x <= start + to + slack)) {
      const cure = hasMovingEnd ? " at that time. Its ends move." : ". Solve with a larger window.";
      check.fail(
        key,
        `${this.coordinates.space} = ${describe(x)} is outside the window, ${shifted(start, from)} to ${shifted(start, to)}${cure}`,
      );
    }
    return clamp(x - start, from, to);
  }

  #momentAt(t: number | undefined): Moment {
    const [data, times, name] = [this.#data, this.t, this.coordinates.time];
    const { origin, extent, isSteady } = data.scope;
    if (t === undefined || t === null) return { data, index: times.length - 1 };
    const index = nearestIndex(times, t);
    const slack = (this.#between ? SAME_TIME : 1e-10) * extent.time;
    if (typeof t === "number" && Math.abs(times[index] - t) <= slack) return { data, index };
    if (isSteady) check.fail("t", `A steady state has no time. Leave it out, as in at(x) or at(x, undefined, "u_x").`);
    if (!this.#between || typeof t !== "number")
      check.fail(
        "t",
        `${name} = ${describe(t)} is not a stored time; the nearest is ${brief(times[index], 12)}. List it in the option "times", or set "dense".`,
      );
    const end = data.dense?.end ?? 0;
    if (!(t >= origin.time && t - origin.time <= end + slack))
      check.fail("t", `${name} = ${describe(t)} is outside the run, ${origin.time} to ${shifted(origin.time, end)}.`);
    return this.#between.momentAt(Math.min(end, t - origin.time));
  }

  #quantity(what: string | undefined, { data, index }: Moment): Expr {
    const { scope } = this.#data;
    if (what === undefined || what === null) {
      return this.fields.length - scope.ofTimeAlone.length === 1
        ? field(this.fields.findIndex((each) => !scope.ofTimeAlone.includes(each)))
        : check.fail("field", `This is a system. Name the field: one of ${this.fields.join(", ")}.`);
    }
    if (typeof what !== "string") check.mustBe("field", `a field or an expression, such as "${this.fields[0]}"`, what);
    const plain = lookUpField(what, scope);
    if (plain?.kind === "field" && plain.dt === 0 && plain.dx <= HIGHEST_ORDER) return plain;
    try {
      const expr = quantityOf(data, what, data.frames.times[index]);
      if (
        data.frames.isSpectral ||
        fieldsIn(expr).every(({ dx }) => dx <= HIGHEST_ORDER + (plain?.uses === USES.field ? 0 : 1))
      )
        return expr;
    } catch (error) {
      if (!(error instanceof HalflineError && error.code === "unknown-name" && NAME_PATTERN.test(what))) throw error;
    }
    const known = this.fields.flatMap((_, own) => [0, 1, 2].map((dx) => derivativeName(scope, own, dx)));
    check.fail(
      "field",
      `Unknown field ${describe(what)}.${didYouMean(what, [...known, ...scope.definitions.keys()])} Use ${this.fields.join(", ")}, a space derivative up to the fourth, or an expression in them.`,
    );
  }
}

/** The series of each output, with its imaginary part if it has one. */
export function outputColumnsOf(solution: Solution): { name: string; re: Float64Array; im?: Float64Array }[] {
  const { scope, outputs = {} } = LatticeSolution.dataOf(solution);
  return (scope.outputs ?? Object.keys(outputs)).map((name) => {
    const { re, im } = solution.series(name);
    return { name, re, im: im.some((value) => Math.abs(value) > 0) ? im : undefined };
  });
}
