import { differentiateBy, expanded, partial } from "../expression/differentiate.js";
import type { Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import {
  add,
  branches,
  call,
  constant,
  div,
  fixCoordinate,
  isDelta,
  isNumber,
  mul,
  neg,
  ONE,
  plane,
  pow,
  readAt,
  SPACE,
  sub,
  substitute,
  total,
  USES,
  ZERO,
  type Expr,
} from "../expression/tree.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";
import type { Typed } from "./conditions.js";
import { continuousAcross } from "./continuity.js";
import type { Equation } from "./equation.js";
import { isSamePlace, rootOf, startingPlace, type System } from "./system.js";

/** A delta in the initial data, which has been spread. By the first stored time, `until`, its peak falls by `shrinking`. */
export interface Impulse {
  field: number;
  until: number;
  shrinking: number;
}

/** The value of an expression at a place, as the mean of its two sides. */
const meanAt = (expr: Expr, place: Expr): Expr =>
  mul(constant(0.5), add(readAt(expr, place, -1), readAt(expr, place, 1)));

/** An expression as rest + Σ weight·δ(x − place). */
function splitDeltas(
  root: Expr,
  { key, text }: Source,
  scope: Scope,
): { rest: Expr; points: { place: Expr; weight: Expr }[] } {
  const deltas = branches(root).filter(isDelta);
  const marked = substitute(root, (part) => (isDelta(part) ? plane(`delta ${deltas.indexOf(part)}`) : undefined));
  const points: { place: Expr; weight: Expr }[] = [];
  deltas.forEach((delta, j) => {
    const [point, isOwn] = [
      rootOf(delta.args[0]),
      (leaf: Expr): boolean => leaf.kind === "plane" && leaf.name === `delta ${j}`,
    ];
    const factor = differentiateBy(expanded(marked), USES.field, (leaf) => (isOwn(leaf) ? ONE : ZERO));
    if (!point || isNumber(factor, 0) || branches(factor).some(({ kind }) => kind === "plane")) {
      const message = `In ${describe(text)}, delta must stand as a factor of its own term, as in 2*delta(${scope.coordinates.space} - 1).`;
      throw new HalflineError("unsupported-equation", message, { key });
    }
    const same = points.find(({ place }) => isSamePlace(place, point.place, scope));
    const weight = add(same?.weight ?? ZERO, div(factor, constant(Math.abs(point.slope))));
    if (same) same.weight = weight;
    else points.push({ place: point.place, weight });
  });
  return { rest: deltas.length > 0 ? substitute(root, (part) => (isDelta(part) ? ZERO : undefined)) : root, points };
}

/** f·F_x + w·δ(x − a) + … = 0 makes the flux F jump at a, by −w/f. So a point source becomes a condition at an interface. */
export function withoutPointSources(system: System, paired: readonly Equation[]): System {
  const interfaces = [...system.interfaces];
  const equations = system.equations.map(({ relation, source }, j): Typed => {
    const { rest, points } = splitDeltas(relation, source, system.scope);
    const own = paired.findIndex(({ carrier }) => carrier === j);
    const { order } = paired[own];
    if (points.length === 0) return { relation, source };
    if (order === 0) {
      const message = `${describe(source.text)} has a point source, and no derivative in space to spread it. Use a narrow peak.`;
      throw new HalflineError("unsupported-equation", message, { key: source.key });
    }
    const flux = continuousAcross(rest, own, order)[order - 1];
    const factor = div(
      partial(expanded(rest), { field: own, dx: order, dt: 0 }),
      partial(flux, { field: own, dx: order - 1, dt: 0 }),
    );
    for (const { place, weight } of points) {
      const jump = sub(readAt(flux, place, 1), readAt(flux, place, -1));
      const ratio = div(weight, factor);
      // The values are continuous, so one side serves, unless the flux is the value itself.
      interfaces.push({
        source,
        relation: add(jump, order > 1 && !(factor.uses & USES.space) ? readAt(ratio, place, -1) : meanAt(ratio, place)),
      });
    }
    return { relation: rest, source };
  });
  return { ...system, equations, interfaces };
}

/**
 * Each delta in some initial data becomes a Gaussian of the width that `widthAt` gives for its place, with the share of it that lies in the domain. Since that keeps
 * its mass and its centre, it is the solution of a moment later.
 */
export function spreadImpulses(
  initial: Expr,
  scope: Scope,
  widthAt: (x: number) => { width: number; share: number },
): Expr {
  const { rest, points } = splitDeltas(initial, { key: "initial", text: "initial" }, scope);
  const peaks = points.map(({ place, weight }) => {
    const at = startingPlace(place, []);
    const { width, share } = widthAt(at);
    const shape = call("exp", neg(pow(div(sub(SPACE, place), constant(width)), constant(2))));
    return mul(div(fixCoordinate(weight, "space", at), constant(share * width * Math.sqrt(Math.PI))), shape);
  });
  return total([rest, ...peaks]);
}
