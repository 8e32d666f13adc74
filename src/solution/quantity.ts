import { Complex } from "complex.js";
import { JUMPS } from "../expression/functions.js";
import { parseExpression } from "../expression/parse.js";
import { pointProgram } from "../expression/pointwise.js";
import { interpreter, type Runner } from "../expression/program.js";
import { located, type Scope } from "../expression/scope.js";
import {
  branches,
  constant,
  field,
  fixCoordinate,
  isLevel,
  isNonlocal,
  mul,
  substitute,
  USES,
  type Expr,
} from "../expression/tree.js";
import { relationsOf, withRates } from "../problem/quantities.js";
import { isFunction, switchOf } from "../problem/scan.js";
import { clamp, doubles, largestMagnitude, planesOf, range, sortedDistinct, type Planes } from "../support/arrays.js";
import { Cache, perObject } from "../support/cache.js";
import { Checks } from "../support/checks.js";
import { finiteOrZero } from "../survey/sizes.js";
import type { Moment, Readable } from "./data.js";
import { gridOf, integrateOnGrid } from "./grid.js";
import { edgesOfFormulas, integrateAdaptively, type Sampler } from "./integral.js";
import { rateValuesAt } from "./rates.js";
import { extremeOf, rootsOf } from "./search.js";
import { fieldValuesAt, nodesInWindow, scopeAt, spanAt } from "./values.js";

// Any expression, read from the frames of a solution.

const check: Checks = new Checks("invalid-argument");

const reading = {
  /** An integral aims at this part of the solution's own error, within these bounds. It is given if it reaches `sure`. */
  accuracy: { share: 0.1, finest: 1e-12, coarsest: 1e-8, sure: 1e-7 },
  cellsInPanel: 8,
  /** A sum over every second node errs at least this many times as much as that over all. */
  halving: 30,
  /** A one-sided value is read this part of the window from its place. */
  aside: 1e-12,
};

interface Compiled {
  leaves: Expr[];
  run: Runner;
}

const compiled: (expr: Expr) => Compiled[] = perObject(() => []);

/** Runs an expression on the values of its leaves. As real ones they are far less work. */
function evaluated(expr: Expr, isComplex: boolean, count: number, valuesOfLeaf: (leaf: Expr) => Planes): Planes {
  const known = compiled(expr);
  const programFor = (kind: number): Compiled => {
    if (known[kind]) return known[kind];
    const { program, leaves } = pointProgram(expr, kind === 1);
    return (known[kind] = { leaves, run: interpreter(program) });
  };
  const inputs = programFor(0).leaves.map(valuesOfLeaf);
  const memory = doubles(2 * (inputs.length + 1) * count);
  inputs.forEach(({ re, im }, j) => [re, im].forEach((part, k) => memory.set(part, (2 * j + k) * count)));
  const slots = range(0, 2 * inputs.length + 2).map((slot) => slot * count);
  const [re, im] = slots.slice(-2).map((at) => memory.subarray(at, at + count));
  const isReal = inputs.every((input) => largestMagnitude(input.im) === 0);
  if (isReal) programFor(0).run(memory, slots, slots.slice(-2), count);
  if (!isReal || (isComplex && re.some(Number.isNaN))) programFor(1).run(memory, slots, slots.slice(-2), count);
  return { re, im };
}

function placeOf(expr: Expr, moment: Moment): number {
  const [x, [from, to], { scope }] = [quantityAt(expr, moment).re, spanAt(moment), moment.data];
  const slack = 1e-9 * scope.extent.space;
  if (x >= from - slack && x <= to + slack) return clamp(x, from, to);
  check.fail(
    "expression",
    `The expression reads ${located(scope, "space", x)}, outside the window. Solve with a larger window.`,
  );
}

/** The value of a leaf that is the same at every x. */
function levelValue(leaf: Expr, moment: Moment): Complex {
  const [{ frames, scope }, [inner, ...places]] = [moment.data, leaf.args];
  if (leaf.kind === "at") {
    const [from, to] = spanAt(moment);
    const x = placeOf(places[0], moment) + leaf.side * reading.aside * scope.extent.space;
    return quantityAt(inner, moment, clamp(x, from, to));
  }
  if (leaf.kind === "reduce") {
    if (leaf.name !== "integral")
      return new Complex(
        extremeOf(profileOf(inner, moment), samplesFor(inner, moment), leaf.name === "max" ? 1 : -1),
        0,
      );
    return integralOf(inner, moment, places.length > 0 ? places.map((each) => placeOf(each, moment)) : undefined);
  }
  if (leaf.kind !== "field") return new Complex(frames.times[moment.index], 0);
  const x = leaf.place === "anywhere" ? spanAt(moment)[0] : placeOf(constant(leaf.place as number), moment);
  return quantityAt(field(leaf.field, leaf.dx, leaf.dt), moment, x);
}

/** An expression as a function of x at one time. */
export function profileOf(expr: Expr, moment: Moment): Sampler {
  const levelOf = perObject((leaf: Expr) => levelValue(leaf, moment));
  return (places) => {
    const count = places.length;
    const valuesOfLeaf = (leaf: Expr): Planes => {
      if (leaf.kind === "space") return { re: places, im: doubles(count) };
      if (leaf.kind === "field" && leaf.place === undefined)
        return leaf.dt > 0 ? rateValuesAt(moment, places, leaf) : fieldValuesAt(moment, places, leaf.field, leaf.dx);
      const { re, im } = levelOf(leaf);
      return { re: doubles(count).fill(re), im: doubles(count).fill(im) };
    };
    return expr.kind === "field"
      ? valuesOfLeaf(expr)
      : evaluated(expr, moment.data.frames.parts === 2, count, valuesOfLeaf);
  };
}

export function quantityAt(expr: Expr, moment: Moment, x: number = 0): Complex {
  if (expr.kind === "constant") return expr.value;
  const { re, im } = profileOf(expr, moment)(Float64Array.of(x));
  return new Complex(re[0], im[0]);
}

/** Every so many nodes, and the places at which the solution or the formulas in x of an expression are rough. */
function edgesFor(expr: Expr, moment: Moment, [from, to]: readonly number[], cells: number): number[] {
  const [{ frames, initial = [] }, { index }] = [moment.data, moment];
  const time = frames.times[index];
  // The mesh has resolved what a function holds, and a search of one is slow.
  const starts = time === 0 ? initial.flatMap((each) => (each && !branches(each).some(isFunction) ? each : [])) : [];
  const own = expr.uses & USES.space ? [fixCoordinate(expr, "time", time)] : [];
  const inner = [
    ...nodesInWindow(moment).filter((_, n) => n % cells === 0),
    ...(frames.meshes?.[index].filter((x, n, all) => x === all[n + 1]) ?? []),
    ...edgesOfFormulas([...own, ...starts], from, to),
  ];
  return sortedDistinct([from, ...inner.filter((x) => x > from && x < to), to]);
}

/** Places so close together that no root or peak of an expression lies hidden between them. */
export function samplesFor(expr: Expr, moment: Moment): Float64Array {
  const edges = edgesFor(expr, moment, spanAt(moment), 1);
  const inner = edges.flatMap((x, j) => (j === 0 ? x : [(2 * edges[j - 1] + x) / 3, (edges[j - 1] + 2 * x) / 3, x]));
  return Float64Array.from(inner);
}

const switchesIn: (expr: Expr) => Expr[] = perObject((expr) =>
  branches(expr).flatMap((part) =>
    part.kind === "call" && JUMPS.includes(part.name) && part.uses & USES.field && !isLevel(part)
      ? (switchOf(part) ?? part.args[0])
      : [],
  ),
);

/** The integral over the window, or between two places in it. It is NaN if it has no finite value. */
export function integralOf(expr: Expr, moment: Moment, limits?: readonly number[]): Complex {
  const [{ frames, errorEstimate = 0 }, { share, finest, coarsest, sure }] = [moment.data, reading.accuracy];
  const [accuracy, f] = [clamp(share * errorEstimate, finest, coarsest), profileOf(expr, moment)];
  const switches = switchesIn(expr);
  const isWhole = !limits && !(expr.uses & USES.space) && switches.length === 0;
  for (const isFine of !isWhole ? [] : frames.modes ? [false, true] : [true]) {
    const grid = frames.times[moment.index] > 0 || frames.isSpectral ? gridOf(moment, isFine) : undefined;
    const found = grid && integrateOnGrid(f, grid, frames.isSpectral === true);
    if (found && found.error <= reading.halving * accuracy) return found.value;
  }
  const [from, to] = limits ?? spanAt(moment);
  const [low, high] = [Math.min(from, to), Math.max(from, to)];
  const jumps = switches.flatMap((each) => rootsOf(profileOf(each, moment), samplesFor(each, moment), 0));
  const edges = [
    ...edgesFor(expr, moment, [low, high], reading.cellsInPanel),
    ...jumps.filter((x) => x > low && x < high),
  ];
  const { value, error } = integrateAdaptively(f, sortedDistinct(edges), accuracy);
  return error < sure ? (from <= to ? value : value.neg()) : Complex.NAN;
}

const parsedIn: (scope: Scope) => Cache<string, Expr> = perObject(() => new Cache(32));

/** The expression that a text stands for at a time, with its rates from the equations where they give them. */
export function quantityOf(data: Readable, text: string, t: number): Expr {
  const scope = scopeAt(data, t);
  return parsedIn(scope).get(text, () => {
    const expr = parseExpression({ text, key: "expression" }, scope);
    const isOfEquations = expr.uses & USES.rate && !scope.isSteady;
    return isOfEquations ? withRates(expr, relationsOf(data.given?.problem ?? {}, scope)) : expr;
  });
}

/** An output over the stored times after the start, with the size that its errors are measured against. */
export interface OutputSeries extends Planes {
  scale: number;
}

/** An output that is next to nothing, as the flux through a shut end, is measured against this part of its size elsewhere. */
const LEAST_SHARE = 1e-2;

/** The size that an output would have if it read other places, or if its integrals did not cancel. */
function sizeElsewhere(expr: Expr, moment: Moment): number {
  const [from, to] = spanAt(moment);
  const anywhere = substitute(expr, (part) => {
    if (part.kind === "field" && typeof part.place === "number") return field(part.field, part.dx, part.dt);
    if (!isNonlocal(part)) return undefined;
    return part.kind === "reduce" && part.name === "integral" ? mul(constant(to - from), part.args[0]) : part.args[0];
  });
  const { re, im } = profileOf(anywhere, moment)(Float64Array.from(nodesInWindow(moment)));
  return largestMagnitude(re.map((value, n) => finiteOrZero(Math.hypot(value, im[n]))));
}

/** The outputs that can be read from the frames of a run alone. */
export function outputsIn(data: Readable): OutputSeries[] {
  const { times } = data.frames;
  return (data.scope.outputs ?? []).flatMap((name) => {
    const expr = quantityOf(data, name, 0);
    if ((expr.uses & USES.rate && !data.scope.isSteady) || times.length === 0) return [];
    const values = planesOf(
      times.map((t, index) =>
        t > 0 || data.scope.isSteady ? quantityAt(quantityOf(data, name, t), { data, index }) : Complex.ZERO,
      ),
    );
    const largest = largestMagnitude(values.re.map((re, j) => finiteOrZero(Math.hypot(re, values.im[j]))));
    const elsewhere = Math.max(
      ...[times.findIndex((t) => t > 0), times.length - 1].map((index) =>
        sizeElsewhere(expr, { data, index: Math.max(0, index) }),
      ),
    );
    return { ...values, scale: Math.max(largest, LEAST_SHARE * elsewhere) };
  });
}
