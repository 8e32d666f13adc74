import { Complex } from "complex.js";
import { nthSpaceDerivative } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { parseExpression } from "../expression/parse.js";
import { pointFunction } from "../expression/pointwise.js";
import { derivativeName, lookUpField, type Scope } from "../expression/scope.js";
import { branches, USES, type Expr } from "../expression/tree.js";
import type { KernelName } from "../kernels/kernels.js";
import { HIGHEST_ORDER } from "../problem/equation.js";
import { findRoughness } from "../problem/scan.js";
import { clamp, doubles, lastAtOrBelow, planesOf, range, sortedDistinct } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { instantAt, isoText } from "../support/dates.js";
import { integrate } from "../support/legendre.js";
import { brief, describe, didYouMean } from "../support/wording.js";
import { interpolationAt, nodesAt, planeAt, valuesAt, weightedSum, type Frames } from "./frames.js";

export interface Stats {
  /** Of the run that is returned. */
  steps: number;
  rejectedSteps: number;
  nodes: number;
  h: number;
  /** Where the lattice ends, absorbing layer included. */
  length: number;
  /** Of the whole call, over all its runs. */
  seconds: number;
  runs: number;
  kernel: KernelName;
}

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
  /** The value at any x in the window and a stored t. `field` may be a derivative, such as `"q_x"`. */
  at(x: number, t: number, field?: string): Complex;
  /** The values at the nodes `x`, at a stored t. */
  profile(t: number, field?: string): { re: Float64Array; im: Float64Array };
  /** The nodes of the run inside the window, at a stored t. */
  mesh(t: number): number[];
  /** The integral over the window of an expression, such as `"abs(q)^2"`, at a stored t. */
  integral(expression: string, t: number): Complex;
}

/** What a solution is made from. */
export interface SolutionData {
  /** The problem and the options as they were given, for saving. */
  given: { problem: object; options: object };
  scope: Scope;
  frames: Frames;
  /** The initial data, which give the values at t = 0 between nodes even across a kink. */
  initial?: readonly (Expr | undefined)[];
  /** What `x` is to be. With `hasOnlyPlaces`, the frames hold the values there and no others. */
  places?: readonly number[];
  hasOnlyPlaces?: boolean;
  /** A formula for the value between nodes, where there is one. */
  exact?: (x: number, timeIndex: number) => Complex;
  errorEstimate?: number;
  warnings: readonly string[];
  stats: Stats;
}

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

  constructor(data: SolutionData) {
    const { scope, frames } = data;
    this.#data = data;
    const { origin, extent, calendar } = scope;
    const places = data.places?.map((x) => x - origin.space) ?? range(0, frames.windowSize).map((n) => n * frames.h);
    this.#places = doubles(places.length);
    places.forEach((x, n) => (this.#places[n] = clamp(x, 0, extent.space)));
    this.x = data.places ?? places.map((_, n) => shifted(origin.space, this.#places[n]));
    this.t = frames.times.map((t) => shifted(origin.time, t));
    if (calendar) this.dates = this.t.map((t) => isoText(instantAt(calendar, t)));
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

  at(x: number, t: number, field?: string): Complex {
    const { origin, extent } = this.#data.scope;
    const [start, window] = [origin.space, extent.space];
    const slack = 1e-12 * (window + Math.abs(start));
    if (typeof x !== "number" || !(x >= start - slack && x <= start + window + slack))
      check.fail(
        "x",
        `${this.coordinates.space} = ${describe(x)} is outside the window, ${start} to ${shifted(start, window)}. Solve with a larger window.`,
      );
    return this.#valueAt(clamp(x - start, 0, window), this.#timeIndex(t), ...this.#fieldOf(field));
  }

  profile(t: number, field?: string): { re: Float64Array; im: Float64Array } {
    const [index, [which, dx]] = [this.#timeIndex(t), this.#fieldOf(field)];
    const { frames, places, exact, initial, hasOnlyPlaces } = this.#data;
    if (dx > 0 || (frames.times[index] === 0 && initial?.[which]) || hasOnlyPlaces || (places && exact))
      return planesOf(Array.from(this.#places, (x) => this.#valueAt(x, index, which, dx)));
    const part = (plane: number): Float64Array =>
      frames.meshes || places
        ? valuesAt(frames, index, plane, this.#places)
        : planeAt(frames, index, plane).slice(0, frames.windowSize);
    return {
      re: part(which * frames.parts),
      im: this.isComplex ? part(2 * which + 1) : new Float64Array(this.x.length),
    };
  }

  mesh(t: number): number[] {
    const { origin } = this.#data.scope;
    return this.#nodesAt(this.#timeIndex(t)).map((x) => origin.space + x);
  }

  #nodesAt(index: number): number[] {
    const { frames, scope, hasOnlyPlaces } = this.#data;
    if (hasOnlyPlaces) this.#refuseElsewhere();
    const window = scope.extent.space;
    return sortedDistinct(
      [...nodesAt(frames, index)].filter((x) => x <= window * (1 + 1e-12)).map((x) => Math.min(x, window)),
    );
  }

  #refuseElsewhere(): never {
    check.fail(
      "places",
      'This result was saved with "places", and holds only the values there. Solve again with other places, or with none.',
    );
  }

  integral(expression: string, t: number): Complex {
    check.ofType("expression", expression, "string");
    const { scope, frames, initial = [] } = this.#data;
    const index = this.#timeIndex(t);
    const expr = parseExpression({ text: expression, key: "integral" }, scope);
    if (expr.uses & USES.rate)
      check.fail(
        "expression",
        "An integrand cannot hold a time derivative. Replace it by the right-hand side of the equation.",
      );
    const window = scope.extent.space;
    const ofSpace = branches(expr)
      .flatMap((part) => (part.uses === USES.space ? [] : part.args))
      .filter((part) => part.uses === USES.space);
    const profiles = [
      expr,
      ...ofSpace,
      ...(frames.times[index] === 0 ? initial.flatMap((each) => each ?? []) : []),
    ].filter((part) => part.uses === USES.space);
    const breaks = profiles.flatMap(
      (part) => findRoughness({ expr: part, along: "space", key: "integral" }, 0, window).breaks,
    );
    const nodes = this.#nodesAt(index);
    const interfaces = [...(frames.meshes?.[index] ?? [])].filter((x, n, all) => x === all[n + 1]);
    const edges = sortedDistinct([...nodes.filter((_, n) => n % 2 === 0), window, ...interfaces, ...breaks]);
    const integrand = pointFunction(expr, this.isComplex);
    const total = new Complex(
      integrate(
        (x) =>
          integrand(x, frames.times[index], (leaf) =>
            this.#valueAt(typeof leaf.place === "number" ? leaf.place : x, index, leaf.field, leaf.dx),
          ),
        edges,
      ),
    );
    return total.isFinite()
      ? total
      : check.fail(
          "expression",
          `The integral of ${describe(expression)} is not finite. Look for a division by zero, or a root or logarithm of a negative number.`,
        );
  }

  #timeIndex(t: number): number {
    const times = this.t;
    const below = Math.max(0, lastAtOrBelow(times, t));
    const index = times[below + 1] - t < t - times[below] ? below + 1 : below;
    if (typeof t === "number" && Math.abs(times[index] - t) <= 1e-10 * this.#data.scope.extent.time) return index;
    check.fail(
      "t",
      `${this.coordinates.time} = ${describe(t)} is not a stored time; the nearest is ${brief(times[index], 12)}. List it in the option "times".`,
    );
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

  #valueAt(x: number, index: number, field: number, dx: number): Complex {
    const { frames, initial, exact, hasOnlyPlaces } = this.#data;
    const start = frames.times[index] === 0 ? initial?.[field] : undefined;
    const given = start && evaluator(nthSpaceDerivative(start, dx)).at(x, 0);
    if (given?.isFinite()) return given;
    if (exact && dx === 0) return exact(x, index);
    const { first, weights } = hasOnlyPlaces
      ? { first: this.#placeIndex(x, dx), weights: [1] }
      : interpolationAt(frames, index, x, dx);
    const part = (offset: number): number =>
      weightedSum(planeAt(frames, index, field * frames.parts + offset), first, weights);
    return new Complex(part(0), this.isComplex ? part(1) : 0);
  }

  #placeIndex(x: number, dx: number): number {
    const slack = 1e-12 * this.#data.scope.extent.space;
    const n = lastAtOrBelow(this.#places, x + slack);
    return dx === 0 && x - this.#places[n] <= slack ? n : this.#refuseElsewhere();
  }
}
