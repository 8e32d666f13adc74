import { coefficientsIn, fixCoordinate, branches, USES, type Coordinate, type Expr } from "../expression/tree.js";
import { evenPoints } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { ENDS, type Field, type Model } from "./model.js";
import type { Curve } from "./pieces.js";

const BOTH = USES.space | USES.time;
const SLICES = 4;

export function initialCurve(field: Field): Curve {
  return { expr: field.initial, along: "space", key: "initial" };
}

export function boundaryCurves(field: Field): Curve[] {
  return ENDS.flatMap((key) => field.conditions[key].map(({ data }): Curve => ({ expr: data, along: "time", key })));
}

/** A coefficient of both coordinates shows in its factors of one, and in a few slices across the other. */
function slicesOf(expr: Expr, along: Coordinate, model: Model): Expr[] {
  if (expr.uses !== BOTH) return expr.uses === USES[along] ? [expr] : [];
  const [across, extent] = along === "space" ? (["time", model.time] as const) : (["space", model.window] as const);
  const factors = branches(expr).flatMap((part) => (part.uses === BOTH && part.kind === "mul" ? part.args : []));
  const slices = evenPoints(0, extent, SLICES).map((value) => fixCoordinate(expr, across, value));
  return [...slices, ...factors.filter((factor) => factor.uses === USES[along] && factor.args.length > 0)];
}

/** The sources and variable coefficients of F, along each coordinate. */
export const coefficientCurves: (model: Model) => Record<Coordinate, Curve[]> = perObject((model) => {
  const coefficients = model.fields.flatMap(({ rest }) => coefficientsIn(rest));
  const curves = (along: Coordinate): Curve[] =>
    coefficients.flatMap((expr) => slicesOf(expr, along, model)).map((expr) => ({ expr, along, key: "equation" }));
  return { space: curves("space"), time: curves("time") };
});

/** All data that vary in time. */
export function timeCurves(model: Model): Curve[] {
  return [...model.fields.flatMap(boundaryCurves), ...coefficientCurves(model).time].filter(
    ({ expr }) => expr.uses !== 0,
  );
}
