import { evaluator } from "../expression/evaluate.js";
import { BUILT_INS } from "../expression/functions.js";
import {
  branches,
  coefficientsIn,
  constant,
  div,
  fixCoordinate,
  isNumber,
  neg,
  ONE,
  substitute,
  USES,
  withoutFields,
  ZERO,
  type Coordinate,
  type Expr,
} from "../expression/tree.js";
import { evenPoints } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { HalflineError } from "../support/errors.js";
import { initialJet } from "./initial.js";
import { landmarksOf, type Landmark } from "./landmarks.js";
import type { Model } from "./model.js";
import { ENDS } from "./needs.js";
import { notFinite, type Curve, type Pole } from "./pieces.js";
import { LEAST_POWER, withoutPoles } from "./poles.js";
import { survey } from "./scan.js";
import type { Field, ModelBase } from "./split.js";
import { termsOf } from "./symbol.js";

const BOTH = USES.space | USES.time;
const SLICES = 4;
/** A slice far from where a coefficient acts may be all rounding, so it is measured against this part of the whole. */
const FAINT_SLICE = 1e-4;
/** On a half-line, a part with its fields frozen must be finite for this many windows. */
const FROZEN_WINDOWS = 1000;
/** Data that are infinite at the start, as 1/x on an axis or a flux 1/√t, are surveyed from this part of their span. */
const PAST_SINGULARITY = 0.02;

export function initialCurve(field: Field): Curve {
  return { expr: field.initial, along: "space", key: "initial" };
}

export function boundaryCurves(field: Field): Curve[] {
  return ENDS.flatMap((key) => field.conditions[key].map(({ data }): Curve => ({ expr: data, along: "time", key })));
}

/** A curve of a coefficient or a flux, which may be singular where it starts. */
export function curveOf(expr: Expr, along: Coordinate, key: string, { scope }: ModelBase): Curve {
  const curve = { expr, along, key, origin: scope.origin[along] };
  const sizeAt = (part: number): number =>
    evaluator(expr)
      .at(part * scope.extent.space, part * scope.extent.time)
      .abs();
  const finite = along === "time" ? withoutPoles(curve, scope.extent.time) : curve;
  if (sizeAt(0) < Infinity) return finite;
  if (along === "time" && !(sizeAt(1e-12) * 100 ** LEAST_POWER <= sizeAt(1e-10))) throw notFinite(curve, 0);
  return { ...finite, from: PAST_SINGULARITY * scope.extent[along] };
}

const knownLandmarks: (scope: ModelBase["scope"]) => Map<Expr, Landmark[]> = perObject(() => new Map());

export function landmarksIn(coefficient: Expr, domain: ModelBase): Landmark[] {
  const known = knownLandmarks(domain.scope);
  if (!known.has(coefficient)) known.set(coefficient, landmarksOf(coefficient, domain));
  return known.get(coefficient) as Landmark[];
}

/** A coefficient of both coordinates shows in its factors of one, and in slices across the other: a few even ones, and those through its landmarks. */
function slicesOf(expr: Expr, along: Coordinate, domain: ModelBase): Pick<Curve, "expr" | "leastScale">[] {
  const { scope } = domain;
  if (expr.uses !== BOTH) return expr.uses === USES[along] ? [{ expr }] : [];
  const across = along === "space" ? "time" : "space";
  const parts = branches(expr).flatMap((part) => (part.uses === BOTH && part.kind === "mul" ? part.args : []));
  const middle = { space: scope.extent.space / Math.E, time: scope.extent.time / Math.E };
  const isRegular = (value: number): boolean =>
    value > 0 ||
    evaluator(expr)
      .at(along === "space" ? middle.space : 0, along === "time" ? middle.time : 0)
      .isFinite();
  const marks = landmarksIn(expr, domain).map(({ x, t }) => (along === "space" ? t : x));
  const slices = [...evenPoints(0, scope.extent[across], SLICES), ...marks]
    .filter(isRegular)
    .map((value) => fixCoordinate(expr, across, value));
  const [places, times] = (["space", "time"] as const).map((each) => evenPoints(0, scope.extent[each], 2 * SLICES));
  const sizes = places.flatMap((x) => times.map((t) => evaluator(expr).at(x, t).abs())).filter(Number.isFinite);
  const factors = parts.filter((factor) => factor.uses === USES[along] && factor.args.length > 0);
  const leastScale = FAINT_SLICE * Math.max(0, ...sizes);
  return [...slices.map((slice) => ({ expr: slice, leastScale })), ...factors.map((factor) => ({ expr: factor }))];
}

/** The sources and variable coefficients in expressions, along one coordinate. */
export function coefficientCurves(exprs: readonly Expr[], along: Coordinate, key: string, domain: ModelBase): Curve[] {
  const slices = exprs.flatMap(coefficientsIn).flatMap((expr) => slicesOf(expr, along, domain));
  return slices
    .filter(({ expr }) => expr.uses !== 0)
    .map(({ expr, leastScale }) => ({ leastScale, ...curveOf(expr, along, key, domain) }));
}

/**
 * The functions that hold both a field and a coordinate, with the fields at their initial values. A pulse in
 * exp(−(t/ε)² − u) is in no coefficient, but shows in these.
 */
function frozenParts(relation: Expr, { initials, window }: Model): Expr[] {
  const isMixed = (part: Expr): boolean => {
    const inner = part.kind === "div" ? part.args[1] : part.args[0];
    const isSmoothCall = part.kind === "call" && BUILT_INS[part.name].analytic;
    const isFunction = isSmoothCall || part.kind === "div" || part.kind === "pow";
    return isFunction && Boolean(inner.uses & USES.field) && Boolean(inner.uses & BOTH);
  };
  const jet = initialJet(initials, window / Math.E);
  return branches(relation)
    .filter(isMixed)
    .map((part) =>
      substitute(part.kind === "div" ? div(ONE, part.args[1]) : part, (leaf) =>
        leaf.kind === "field" ? constant(jet(leaf)) : undefined,
      ),
    );
}

/** Their curves. A part that is not finite at those values says nothing of the problem. */
function frozenCurves(relation: Expr, along: Coordinate, key: string, model: Model): Curve[] {
  return frozenParts(relation, model).flatMap((part) => {
    try {
      const curves = coefficientCurves([part], along, key, model);
      const end = model.scope.extent[along] * (along === "space" && !model.hasRightEnd ? FROZEN_WINDOWS : 1);
      for (const curve of curves) survey(curve, curve.from ?? 0, end, { tolerance: 1e-6, mostPieces: 1000 });
      return curves.filter(({ from, poles }) => from === undefined && !poles);
    } catch (error) {
      if (error instanceof HalflineError) return [];
      throw error;
    }
  });
}

/** All the data of a problem. */
export interface Curves {
  /** Initial data, with the field that each belongs to. */
  initial: (Curve & { field: number })[];
  /** What linear conditions make of a derivative, of that order, of a field. */
  drives: (Curve & { field: number; order: number })[];
  /** The coefficients of the equations and of the other conditions. */
  space: Curve[];
  time: Curve[];
}

export const curvesOf: (model: Model) => Curves = perObject((model) => {
  const relations = model.equations.map(({ relation }) => relation);
  const conditions = ENDS.flatMap((end) => model.boundaries[end].conditions);
  const isPlain = ({ relation }: (typeof conditions)[number]): boolean =>
    branches(relation).every(
      ({ kind, uses, args }) =>
        !(uses & USES.field) || kind === "add" || kind === "sub" || args.every((arg) => arg.uses !== USES.time),
    );
  // The data of a derivative may be all rounding too, beside their field.
  const faintFlux = (own: number, order: number): number => {
    const size =
      order > 0
        ? evaluator(model.initials[own][0] ?? ZERO)
            .at(model.window / Math.E, 0)
            .abs()
        : 0;
    return size < Infinity ? (FAINT_SLICE * size) / (model.window / 10) ** order : 0;
  };
  const drives = conditions.flatMap(({ datum, end, field, order }) =>
    datum ? [{ leastScale: faintFlux(field, order), ...curveOf(datum, "time", end, model), field, order }] : [],
  );
  const inner = model.interfaces.flatMap((each) => each.conditions);
  for (const { relation, field, order } of inner) {
    const slope = termsOf(relation).find(({ leaf }) => leaf.field === field && leaf.dx === order)?.slope;
    const remainder = withoutFields(relation);
    if (slope && !(slope.uses & USES.field) && !isNumber(slope, 0) && !isNumber(remainder, 0))
      drives.push({ leastScale: 0, ...curveOf(div(neg(remainder), slope), "time", "equation", model), field, order });
  }
  const infinite = drives.find(({ from, poles, order }) => (from !== undefined || poles) && order === 0);
  if (infinite) throw notFinite(infinite, infinite.poles?.[0].at ?? 0);
  return {
    initial: model.initials.flatMap((exprs, field) =>
      exprs.map((expr) => ({ expr, along: "space" as const, key: "initial", origin: model.scope.origin.space, field })),
    ),
    drives,
    space: [
      ...coefficientCurves(relations, "space", "equation", model),
      ...relations.flatMap((relation) => frozenCurves(relation, "space", "equation", model)),
    ],
    time: [
      ...relations.flatMap((relation) => frozenCurves(relation, "time", "equation", model)),
      ...conditions.flatMap(({ relation, end }) => frozenCurves(relation, "time", end, model)),
      ...coefficientCurves([...relations, ...inner.map(({ relation }) => relation)], "time", "equation", model),
      ...conditions
        .filter((each) => !each.datum || !isPlain(each))
        .flatMap(({ relation, end }) => coefficientCurves([relation], "time", end, model)),
    ],
  };
});

/** The times at which data are infinite. At the start the power is left at 0, since there time has digits to spare. */
export const polesIn: (model: Model) => Pole[] = perObject((model) => {
  const { drives, time } = curvesOf(model);
  return [...drives, ...time].flatMap(({ from, poles = [] }) => [
    ...(from === undefined ? [] : [{ at: 0, power: 0 }]),
    ...poles,
  ]);
});
