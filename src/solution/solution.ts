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
import { clamp, evenPoints, lastAtOrBelow, planesOf, range, sortedDistinct } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { integrate } from "../support/legendre.js";
import { brief, describe, didYouMean } from "../support/wording.js";
import { interpolationAt, weightedSum, type Frames } from "./frames.js";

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
  /** The nodes inside the window. */
  readonly x: readonly number[];
  /** The stored times. */
  readonly t: readonly number[];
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
  initial?: readonly Expr[];
  /** A formula for the value between nodes, where there is one. */
  exact?: (x: number, timeIndex: number) => Complex;
  errorEstimate?: number;
  warnings: readonly string[];
  stats: Stats;
}

const check: Checks = new Checks("invalid-argument");

export class LatticeSolution implements Solution {
  readonly x: readonly number[];
  readonly t: readonly number[];
  readonly fields: readonly string[];
  readonly coordinates: Solution["coordinates"];
  readonly isComplex: boolean;
  declare readonly errorEstimate?: number;
  readonly warnings: readonly string[];
  readonly stats: Stats;
  readonly #data: SolutionData;

  constructor(data: SolutionData) {
    const { scope, frames } = data;
    this.#data = data;
    this.x = range(0, frames.windowSize).map((n) => Math.min(n * frames.h, scope.extent.space));
    this.t = frames.times;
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
    const window = this.#data.scope.extent.space;
    if (typeof x !== "number" || !(x >= -1e-12 * window && x <= window * (1 + 1e-12))) {
      check.fail(
        "x",
        `${this.coordinates.space} = ${describe(x)} is outside the window, 0 to ${window}. Solve with a larger window.`,
      );
    }
    return this.#valueAt(clamp(x, 0, window), this.#timeIndex(t), ...this.#fieldOf(field));
  }

  profile(t: number, field?: string): { re: Float64Array; im: Float64Array } {
    const [index, [which, dx]] = [this.#timeIndex(t), this.#fieldOf(field)];
    const { frames } = this.#data;
    if (dx > 0 || this.t[index] === 0) {
      const values = this.x.map((x) => this.#valueAt(x, index, which, dx));
      return planesOf(values);
    }
    const part = (offset: number): Float64Array =>
      frames.frame(index).slice(offset * frames.size, offset * frames.size + frames.windowSize);
    return {
      re: part(which * frames.parts),
      im: this.isComplex ? part(2 * which + 1) : new Float64Array(frames.windowSize),
    };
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
    const profiles = [expr, ...ofSpace, ...(this.t[index] === 0 ? initial : [])].filter(
      (part) => part.uses === USES.space,
    );
    const breaks = profiles.flatMap(
      (part) => findRoughness({ expr: part, along: "space", key: "integral" }, 0, window).breaks,
    );
    const edges = sortedDistinct([...evenPoints(0, window, Math.ceil(frames.windowSize / 2)), ...breaks]);
    const integrand = pointFunction(expr, this.isComplex);
    const total = new Complex(
      integrate((x) => integrand(x, this.t[index], (leaf) => this.#valueAt(x, index, leaf.field, leaf.dx)), edges),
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
      return this.fields.length === 1
        ? [0, 0]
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
    const { frames, initial, exact } = this.#data;
    if (initial && this.t[index] === 0) {
      const value = evaluator(nthSpaceDerivative(initial[field], dx)).at(x, 0);
      if (value.isFinite()) return value;
    }
    if (exact && dx === 0) return exact(x, index);
    const { first, weights } = interpolationAt(frames, x, dx);
    const part = (offset: number): number =>
      weightedSum(frames.frame(index), (field * frames.parts + offset) * frames.size + first, weights);
    return new Complex(part(0), this.isComplex ? part(1) : 0);
  }
}
