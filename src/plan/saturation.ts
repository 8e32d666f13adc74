import { partial } from "../expression/differentiate.js";
import type { DataSource } from "../expression/functions.js";
import { pointFunction } from "../expression/pointwise.js";
import {
  add,
  branches,
  constant,
  data,
  div,
  field,
  fieldsIn,
  isSame,
  mul,
  neg,
  softplus,
  sub,
  substitute,
  total,
  USES,
  walker,
  withArgs,
  ZERO,
  type Expr,
} from "../expression/tree.js";
import { typedOf, type Model } from "../problem/model.js";
import { largestMagnitude } from "../support/arrays.js";
import { finiteOrZero, levelJet, type Size } from "../survey/sizes.js";

// A medium saturates where what it stores stops changing with its field, as soil does at h = 0. Its formulas then have two
// branches that meet there, and the one that holds beyond is often steep or meaningless. Blending the two would make
// the capacity negative. So each branch is given the field clamped softly to its own side.

/** The level at which a field saturates, and its largest capacity. */
export interface Saturation {
  field: number;
  level: number;
  capacity: number;
}

/** A capacity below this part of the largest is none. Branches that differ by less than this part meet. */
const NEGLIGIBLE = 1e-9;
/** The capacity is tried at these parts of the field's size from the level. */
const OFFSETS = [1e-3, 1e-2, 0.1, 0.5];

const CLAMP = "clamp by";

export const isClamp = (expr: Expr): boolean => expr.kind === "data" && expr.source.name.startsWith(CLAMP);

/** The value of a field at which an expression α·(q − level) vanishes, with α. */
function levelOf(argument: Expr, own: number): { level: number; slope: number } | undefined {
  const isOwn = fieldsIn(argument).every((leaf) => isSame(leaf, field(own)));
  const [slope, offset] = [partial(argument, { field: own, dx: 0, dt: 0 }), atLevel(argument, own, ZERO)];
  return isOwn && slope.kind === "constant" && offset.kind === "constant" && slope.value.re !== 0
    ? { level: -offset.value.re / slope.value.re, slope: slope.value.re }
    : undefined;
}

const atLevel = (expr: Expr, own: number, value: Expr): Expr =>
  substitute(expr, (leaf) => (isSame(leaf, field(own)) ? value : undefined));

export function saturationOf(own: number, model: Model, sizes: readonly Size[]): Saturation | undefined {
  const { relation, timeOrder, order } = typedOf(model).equations[own] ?? model.equations[own];
  const mass = partial(relation, { field: own, dx: 0, dt: 1 });
  if (model.isComplex || timeOrder !== 1 || order !== 2 || !(mass.uses & USES.field)) return undefined;
  const capacityAt = (value: number): number => {
    const jet = levelJet((each) => (each === own ? value : sizes[each].scale));
    return finiteOrZero(pointFunction(mass, false)(model.window / Math.E, model.time / Math.E, jet).re);
  };
  for (const argument of branches(mass).flatMap((part) => switchArgumentOf(part) ?? [])) {
    const { level } = levelOf(argument, own) ?? {};
    if (level === undefined) continue;
    const sides = [-1, 1].map((side) => OFFSETS.map((part) => capacityAt(level + side * part * sizes[own].scale)));
    const capacity = sides.flat().reduce((most, each) => (Math.abs(each) > Math.abs(most) ? each : most));
    if (sides.some((each) => largestMagnitude(each) < NEGLIGIBLE * Math.abs(capacity)))
      return { field: own, level, capacity };
  }
  return undefined;
}

function switchArgumentOf(part: Expr): Expr | undefined {
  if (part.kind === "min" || part.kind === "max") return sub(part.args[0], part.args[1]);
  return part.kind === "call" && ["step", "abs"].includes(part.name) ? part.args[0] : undefined;
}

/** What an expression is below and above the level, if it is an if, a min, a max or an abs that switches there. */
function branchesAt(expr: Expr, { field: own, level }: Saturation): Expr[] | undefined {
  const [a, b] = expr.args;
  const isIf = expr.kind === "add" && [a, b].some(({ kind }) => kind === "gate");
  const tests = isIf ? branches(a.kind === "gate" ? a.args[0] : b.args[0]) : [expr];
  const isHere = (part: Expr): boolean => {
    const argument = switchArgumentOf(part);
    return argument !== undefined && levelOf(argument, own)?.level === level;
  };
  if (expr.kind !== "gate" && !tests.some(isHere)) return undefined;
  if (expr.kind === "gate" && !branches(a).some(isHere)) return undefined;
  const onSide = (side: number): Expr =>
    walker<Expr>((part, recurse) => {
      const args = part.args.map(recurse);
      if (!isHere(part)) return withArgs(part, args);
      const isAbove = side * (levelOf(switchArgumentOf(part) as Expr, own)?.slope ?? 0) > 0;
      if (part.kind !== "call") return args[isAbove === (part.kind === "max") ? 0 : 1];
      return part.name === "step" ? constant(Number(isAbove)) : isAbove ? args[0] : neg(args[0]);
    })(expr);
  return [onSide(-1), onSide(1)];
}

/**
 * Rounds off the switches of a relation at which a field saturates, over a `width` of the field. `round` is applied to all else,
 * before the field is clamped.
 */
export function withSoftSaturation(
  root: Expr,
  saturation: Saturation,
  width: number,
  round: (expr: Expr) => Expr,
): Expr {
  const [{ field: own }, level] = [saturation, constant(saturation.level)];
  // These stand for the clamped field while the rest is rounded.
  const clamps = [Math.min, Math.max].map((bound): DataSource => ({
    name: `${CLAMP} ${bound.name}`,
    isComplex: false,
    evaluate: (at, order) =>
      order === 0 ? bound(at, saturation.level) : Number(order === 1 && bound(at, saturation.level) === at),
  }));
  const marked = substitute(root, (expr) => {
    const sides = branchesAt(expr, saturation);
    const [low, high] = sides?.map((side) => atLevel(side, own, level)) ?? [];
    const gap = sides && sub(low, high);
    if (
      !sides ||
      !(
        isSame(low, high) ||
        (gap?.kind === "constant" && low.kind === "constant" && gap.value.abs() <= NEGLIGIBLE * low.value.abs())
      )
    )
      return undefined;
    return sub(total(sides.map((side, j) => atLevel(side, own, data(clamps[j], field(own), 1)))), low);
  });
  const z = div(sub(field(own), level), constant(width));
  const soft = [-1, 1].map((side) => add(level, mul(constant(side * width), softplus(z, side))));
  return substitute(round(marked), (part) =>
    part.kind === "data" && clamps.includes(part.source) ? soft[clamps.indexOf(part.source)] : undefined,
  );
}
