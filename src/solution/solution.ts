import { Complex } from "complex.js";
import { parseExpression } from "../expression/parse.js";
import { pointFunction } from "../expression/pointwise.js";
import { derivativeName, lookUpField } from "../expression/scope.js";
import { fixCoordinate, USES } from "../expression/tree.js";
import { HIGHEST_ORDER } from "../problem/equation.js";
import { TO_SNAPSHOT, type Snapshot } from "../problem/snapshot.js";
import { clamp, doubles, nearestIndex, planesOf, range, sortedDistinct } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { instantAt, isoText } from "../support/dates.js";
import { brief, describe, didYouMean } from "../support/wording.js";
import { SAME_TIME } from "../survey/timeline.js";
import { Between } from "./between.js";
import { snapshotOf, type Moment, type SolutionData, type Stats } from "./data.js";
import { planeAt, valuesAt } from "./frames.js";
import { edgesOfFormulas, integrateAdaptively } from "./integral.js";
import { nodesInWindow, scopeAt, valueAt } from "./values.js";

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
  /**
   * The value at any x in the window. `field` may be a derivative, such as `"q_x"`. Here and below, t is a stored time,
   * or with the option `dense` any time of the run. Without it, the last stored time is meant.
   */
  at(x: number, t?: number, field?: string): Complex;
  /** The values at the nodes `x`. */
  profile(t?: number, field?: string): { re: Float64Array; im: Float64Array };
  /** The nodes of the run inside the window. */
  mesh(t?: number): number[];
  /** The integral of an expression, such as `"abs(q)^2"`, over the window or a `range` in it. */
  integral(expression: string, t?: number, range?: readonly number[]): Complex;
}

/** An integral is given only if its quadrature is this accurate. */
const SURE_INTEGRAL = 1e-7;

const check: Checks = new Checks("invalid-argument");

/** A coordinate as the user counts it, without the rounding that counting from its start has added. */
const shifted = (origin: number, value: number): number =>
  origin === 0 ? value : Number((origin + value).toPrecision(15));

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
  readonly #data: SolutionData;
  /** `x`, counted from the start of the window. */
  readonly #places: Float64Array;
  readonly #between?: Between;
  #snapshot?: Snapshot;

  constructor(data: SolutionData) {
    const { scope, frames } = data;
    this.#data = data;
    this.#between = data.dense && new Between(data, data.dense);
    const { origin, extent, calendar } = scope;
    const places = data.places?.map((x) => x - origin.space) ?? range(0, frames.windowSize).map((n) => n * frames.h);
    this.#places = doubles(places.length);
    places.forEach((x, n) => (this.#places[n] = clamp(x, 0, extent.space)));
    this.x = data.places ?? places.map((_, n) => shifted(origin.space, this.#places[n]));
    this.t = frames.times.map((t) => shifted(origin.time, t));
    if (calendar && !scope.isSteady) this.dates = this.t.map((t) => isoText(instantAt(calendar, t)));
    this.fields = scope.fields;
    this.coordinates = scope.coordinates;
    this.isComplex = frames.parts === 2;
    if (data.errorEstimate !== undefined) this.errorEstimate = data.errorEstimate;
    this.warnings = data.warnings;
    this.stats = data.stats;
  }

  static dataOf(solution: Solution): SolutionData {
    return solution instanceof LatticeSolution
      ? solution.#data
      : check.mustBe("solution", "a result of solve", solution);
  }

  [TO_SNAPSHOT](): Snapshot {
    return (this.#snapshot ??= snapshotOf(this.#data));
  }

  at(x: number, t?: number, field?: string): Complex {
    return valueAt(this.#momentAt(t), this.#inWindow("x", x), ...this.#fieldOf(field));
  }

  profile(t?: number, field?: string): { re: Float64Array; im: Float64Array } {
    const [moment, [which, dx]] = [this.#momentAt(t), this.#fieldOf(field)];
    const [{ frames, places, exact, initial, hasOnlyPlaces }, { index }] = [moment.data, moment];
    const isOwnGrid = moment.data === this.#data && !places;
    if (dx > 0 || (frames.times[index] === 0 && initial?.[which]) || hasOnlyPlaces || (exact && !isOwnGrid))
      return planesOf(Array.from(this.#places, (x) => valueAt(moment, x, which, dx)));
    const part = (plane: number): Float64Array =>
      isOwnGrid && !frames.meshes
        ? planeAt(frames, index, plane).slice(0, frames.windowSize)
        : valuesAt(frames, index, plane, this.#places);
    return {
      re: part(which * frames.parts),
      im: this.isComplex ? part(2 * which + 1) : new Float64Array(this.x.length),
    };
  }

  mesh(t?: number): number[] {
    const { origin } = this.#data.scope;
    return nodesInWindow(this.#momentAt(t)).map((x) => origin.space + x);
  }

  integral(expression: string, t?: number, range?: readonly number[]): Complex {
    check.ofType("expression", expression, "string");
    if (range !== undefined && !(Array.isArray(range) && range.length === 2))
      check.mustBe("range", "two places in the window, as [1, 3]", range);
    const [from, to] = range?.map((x) => this.#inWindow("range", x)) ?? [0, this.#data.scope.extent.space];
    const moment = this.#momentAt(t);
    const [{ frames, initial = [] }, { index }] = [moment.data, moment];
    const time = frames.times[index];
    const parsed = parseExpression({ text: expression, key: "integral" }, scopeAt(this.#data, time));
    if (parsed.uses & USES.rate)
      check.fail(
        "expression",
        "An integrand cannot hold a time derivative. Replace it by the right-hand side of the equation.",
      );
    const [expr, low, high] = [fixCoordinate(parsed, "time", time), Math.min(from, to), Math.max(from, to)];
    const inner = [
      ...nodesInWindow(moment).filter((_, n) => n % 4 === 0),
      ...(frames.meshes?.[index].filter((x, n, all) => x === all[n + 1]) ?? []),
      ...edgesOfFormulas([expr, ...(time === 0 ? initial.flatMap((each) => each ?? []) : [])], low, high),
    ];
    const integrand = pointFunction(expr, this.isComplex);
    const { value, error } = integrateAdaptively(
      (x) =>
        integrand(x, time, ({ place, field, dx }) => valueAt(moment, typeof place === "number" ? place : x, field, dx)),
      sortedDistinct([low, ...inner.filter((x) => x > low && x < high), high]),
    );
    if (value.isFinite() && error < SURE_INTEGRAL) return from <= to ? value : value.neg();
    check.fail(
      "expression",
      `The integral of ${describe(expression)} is not finite. Look for a division by zero, or a root or logarithm of a negative number.`,
    );
  }

  /** A place, counted from the start of the window. */
  #inWindow(key: string, x: number): number {
    const { origin, extent } = this.#data.scope;
    const [start, window] = [origin.space, extent.space];
    const slack = 1e-12 * (window + Math.abs(start));
    if (typeof x !== "number" || !(x >= start - slack && x <= start + window + slack))
      check.fail(
        key,
        `${this.coordinates.space} = ${describe(x)} is outside the window, ${start} to ${shifted(start, window)}. Solve with a larger window.`,
      );
    return clamp(x - start, 0, window);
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

  #fieldOf(name: string | undefined): [field: number, dx: number] {
    const { scope } = this.#data;
    if (name === undefined || name === null) {
      return this.fields.length - scope.ofTimeAlone.length === 1
        ? [this.fields.findIndex((each) => !scope.ofTimeAlone.includes(each)), 0]
        : check.fail("field", `This is a system. Name the field: one of ${this.fields.join(", ")}.`);
    }
    const found = typeof name === "string" ? lookUpField(name, scope) : undefined;
    if (found?.kind === "field" && found.dt === 0 && found.dx <= HIGHEST_ORDER) return [found.field, found.dx];
    const known = this.fields.flatMap((_, index) => [0, 1, 2].map((dx) => derivativeName(scope, index, dx)));
    check.fail(
      "field",
      `Unknown field ${describe(name)}.${didYouMean(String(name), known)} Use ${this.fields.join(", ")}, or a space derivative up to the fourth.`,
    );
  }
}
