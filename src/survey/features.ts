import { differentiate } from "../expression/differentiate.js";
import { JUMPS, type DataSource } from "../expression/functions.js";
import { runOnIntervals, type Interval } from "../expression/interval.js";
import { pointProgram } from "../expression/pointwise.js";
import {
  add,
  branches,
  constant,
  data,
  div,
  field,
  fieldsIn,
  isFieldSwitch,
  isLevel,
  isPositive,
  isSame,
  ONE,
  plane,
  SPACE,
  substitute,
  total,
  USES,
  walker,
  withArgs,
  ZERO,
  type Expr,
} from "../expression/tree.js";
import { placeOf } from "../problem/conditions.js";
import type { Model } from "../problem/model.js";
import { ENDS } from "../problem/needs.js";
import { probesFor } from "../problem/scan.js";
import { termsOf } from "../problem/symbol.js";
import { Cache, perObject } from "../support/cache.js";
import { peaksOf, type Peak } from "./peaks.js";
import type { Survey } from "./survey.js";

// A run samples its formulas at nodes and stages. A feature that is narrow in the unknowns, such as a peak of latent
// heat, can lie between all of those. So each formula is searched in the box of states that the run sweeps.

/** A formula has a narrow peak or step where a variable is within `width` of the `centre`. */
export interface Feature extends Omit<Peak, "isStep"> {
  variable: Expr;
  /** How far the variable ranges. */
  span: number;
  /** False for a gentle step in a source, which the error control resolves once no step leaps it. */
  isFollowed: boolean;
}

/** For each field: bounds on its size, and on that of its slope. */
export interface StateBox {
  values: readonly number[];
  slopes: readonly number[];
}

/** A box is searched with its bounds raised by this factor, and then rounded up to a power of 2. */
const MARGIN = 1.2;
/** A step is sharp if its width is below this part of the span of its variable. */
const SHARP = 5e-4;
/** These have one plain bend or jump, which leaves a trace in any step across it. */
const PLAIN: readonly string[] = ["sqrt", "log", "abs", "re", "im", "conj", ...JUMPS];

/** The width of a region that may be empty is no feature: it is known, and the steps follow it as it grows. */
const isKeptOpen = (expr: Expr): boolean =>
  isLevel(expr) &&
  branches(expr).some((part) => part.kind === "call" && part.name === "sqrt" && isPositive(part.args[0]));

/** The operation itself, if it can make a narrow feature: no sum, product or positive power does. */
function shapeOf(expr: Expr): Expr | undefined {
  const [a, b] = expr.args;
  if (!(expr.uses & USES.field)) return undefined;
  if (expr.kind === "call") return PLAIN.includes(expr.name) ? undefined : expr;
  if (expr.kind === "data") return data(expr.source, a, expr.span);
  if (expr.kind === "div") return b.uses & USES.field && !isKeptOpen(b) ? div(ONE, b) : undefined;
  if (expr.kind === "pow") return b.kind === "constant" && b.value.re > 0 ? undefined : expr;
  return expr.kind === "min" || expr.kind === "max" ? expr : undefined;
}

/** The innermost real branch on which an expression depends alone. */
function variableOf(root: Expr, isComplex: boolean): Expr | undefined {
  const standIn = plane("variable");
  const isSole = (part: Expr): boolean =>
    branches(substitute(root, (expr) => (isSame(expr, part) ? standIn : undefined))).every(
      (expr) => expr === standIn || expr.args.length > 0 || expr.kind === "constant",
    );
  const isRealValued = (part: Expr): boolean => !isComplex || pointProgram(part, true).isReal;
  return branches(root).find((part) => part !== root && part.uses & USES.field && isSole(part) && isRealValued(part));
}

/** Bounds on a real expression in a box, by interval arithmetic. */
function boundsOf(expr: Expr, { isComplex, window, time }: Model, box: StateBox): Interval {
  const { program, leaves } = pointProgram(expr, isComplex);
  const inputs = leaves.flatMap((leaf): Interval[] => {
    const size = leaf.kind === "field" ? ((leaf.dt === 0 && [box.values, box.slopes][leaf.dx]) || [])[leaf.field] : 0;
    const own: Interval = leaf.kind === "field" ? [-size, size] : [0, leaf.kind === "space" ? window : time];
    return [own, own];
  });
  return runOnIntervals(program, inputs)[0];
}

/** Whether a shape stands in the coefficient of a derivative. */
function isInCoefficient(shape: Expr, { equations }: Model): boolean {
  const slopes = equations
    .flatMap(({ relation }) => termsOf(relation))
    .flatMap(({ leaf, slope }) => (leaf.dx + leaf.dt > 0 ? branches(slope) : []));
  return slopes.some((part) => (shape.kind === "data" ? part.kind === "data" : isSame(shapeOf(part) ?? ZERO, shape)));
}

/** The features of a shape along its variable. */
function featuresAlong(shape: Expr, variable: Expr, model: Model, box: StateBox): Feature[] {
  const knots = shape.kind === "data" ? shape.source.knots : undefined;
  const [low, high] = boundsOf(variable, model, box);
  // A field stays within its table.
  const [from, to] = knots ? [Math.max(low, knots[0]), Math.min(high, knots[knots.length - 1])] : [low, high];
  if (!(to - from > 0 && to - from < Infinity)) return [];
  const shifted = add(SPACE, constant(from));
  const expr = substitute(shape, (part) => (isSame(part, variable) ? shifted : undefined));
  const probesOf = (part: Expr): number[] => probesFor({ expr: part, along: "space", key: "equation" }, 0, to - from);
  // A peak lies where a sum in the formula vanishes, or where its argument is least or largest.
  const [argument] = expr.args.filter(({ uses }) => uses !== 0);
  const hasData = branches(expr).some(({ kind }) => kind === "data");
  const probes = [
    ...probesOf(expr),
    ...(argument && !hasData ? probesOf(differentiate(argument, "space")) : []),
    ...Array.from(knots ?? [], (knot) => knot - from),
  ];
  return peaksOf(expr, probes, to - from).map(({ centre, width, isStep }) => ({
    variable,
    centre: from + centre,
    width,
    span: to - from,
    isFollowed: !isStep || width < SHARP * (to - from) || isInCoefficient(shape, model),
  }));
}

/** A function of the user's may refuse values that the solution never takes. */
function tolerant(source: DataSource): DataSource {
  const evaluate: DataSource["evaluate"] = (...given) => {
    try {
      return source.evaluate(...given);
    } catch {
      return NaN;
    }
  };
  return source.knots ? source : { ...source, evaluate };
}

/** Where several things vary in a shape and show no feature together, each nonlinear one is tried with the others held. */
function featuresOf(shape: Expr, model: Model, box: StateBox): Feature[] {
  const isTable = shape.kind === "data" && shape.source.knots;
  const variable = isTable ? shape.args[0] : variableOf(shape, model.isComplex);
  const found = variable ? featuresAlong(shape, variable, model, box) : [];
  const { args } = variable ?? shape;
  if (found.length > 0 || args.length < 2 || isTable) return found;
  return args.flatMap((kept, j) => {
    const other = args[1 - j];
    const isNonlinear = termsOf(kept).some(({ slope }) => slope.uses & USES.field);
    if (!isNonlinear || other.kind === "constant") return [];
    const [low, high] = boundsOf(other, model, box);
    const held = constant(low + (high - low) / Math.SQRT2);
    return featuresOf(
      substitute(shape, (part) => (part === other ? held : undefined)),
      model,
      box,
    );
  });
}

/** The shapes in all relations of a model. Those of a condition read their fields at its end. */
const shapesIn: (model: Model) => Expr[] = perObject((model) => {
  const conditions = ENDS.flatMap((end) =>
    model.boundaries[end].conditions.map(({ relation }) =>
      substitute(relation, (leaf) =>
        leaf.kind === "field"
          ? field(leaf.field, leaf.dx, leaf.dt, leaf.place ?? placeOf(end, model.scope))
          : undefined,
      ),
    ),
  );
  const parts = [...model.equations.map(({ relation }) => relation), ...conditions].flatMap(branches);
  const distinct = (all: Expr[]): Expr[] => all.filter((each, j) => all.findIndex((own) => isSame(own, each)) === j);
  // The switches of one variable may enclose a narrow box, which shows in their sum.
  const switches = distinct(parts.filter(isFieldSwitch));
  const variables = switches.map((each) => variableOf(each, model.isComplex));
  const boxes = distinct(variables.flatMap((each) => each ?? []))
    .map((variable) => switches.filter((_, j) => isSame(variables[j] ?? ZERO, variable)))
    .map(total);
  const guarded = (shape: Expr): Expr =>
    walker<Expr>((expr, recurse) =>
      expr.kind === "data" && !expr.source.knots
        ? data(tolerant(expr.source), recurse(expr.args[0]), expr.span)
        : withArgs(expr, expr.args.map(recurse)),
    )(shape);
  return [...distinct(parts.flatMap((part) => shapeOf(part) ?? [])).map(guarded), ...boxes];
});

/** Whether a model has any formula that could hide a feature; and whether one of those reads a slope. */
export const mayHideFeature = (model: Model): boolean => shapesIn(model).length > 0;
export const readsSlope: (model: Model) => boolean = perObject((model) =>
  shapesIn(model).some((shape) => fieldsIn(shape).some(({ dx }) => dx === 1)),
);

const knownFeatures: (model: Model) => Cache<string, Feature[]> = perObject(() => new Cache(64));
const NONE: Feature[] = [];

/** The narrow features of a model's formulas within a box of states. Boxes that are alike give the same list. */
export function featuresIn(model: Model, given: StateBox): Feature[] {
  if (!mayHideFeature(model)) return NONE;
  const rounded = (sizes: readonly number[]): number[] => sizes.map((size) => 2 ** Math.ceil(Math.log2(MARGIN * size)));
  const box = { values: rounded(given.values), slopes: readsSlope(model) ? rounded(given.slopes) : [] };
  return knownFeatures(model).get(JSON.stringify(box), () => {
    const all = shapesIn(model).flatMap((shape) => featuresOf(shape, model, box));
    const covers = (a: Feature, b: Feature): boolean =>
      isSame(a.variable, b.variable) && Math.abs(a.centre - b.centre) < 2 * a.width;
    all.sort((a, b) => a.width - b.width);
    return all.filter((each, j) => !all.slice(0, j).some((narrower) => covers(narrower, each)));
  });
}

/** The box that the data suggest, or that a run with these peaks has swept. */
export function boxOf({ sizes, smoothWavenumber }: Survey, window: number, peaks: readonly number[] = []): StateBox {
  const values = sizes.map(({ scale }, own) => Math.max(scale, peaks[own] ?? 0));
  return { values, slopes: values.map((size) => size * Math.max(smoothWavenumber, 1 / window)) };
}

export const hasFeature = (model: Model, survey: Survey, peaks?: readonly number[]): boolean =>
  featuresIn(model, boxOf(survey, model.window, peaks)).length > 0;
