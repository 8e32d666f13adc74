import { expanded } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import {
  add,
  branches,
  call,
  constant,
  diff,
  div,
  field,
  mul,
  neg,
  SPACE,
  sub,
  substitute,
  USES,
  walker,
  withArgs,
  type Expr,
} from "../expression/tree.js";
import { evenPoints, range, sortedDistinct } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Equation } from "./equation.js";
import type { Fold, Model } from "./model.js";
import { findRoughness } from "./scan.js";

// The moving mesh takes a ring or the whole line folded in two: a ring as an interval, and the line as a half-line.
// Beyond a fold each field continues as its twin, so the stencils there are those of the bulk, and no condition is needed.
// The matrix stays banded, and the far field is that of the half-line.

const folding = {
  /** A fold is tried at so many places, and keeps this part of the window from any jump or kink in the data. */
  tries: 16,
  clearance: 0.01,
  /** A formula is periodic if it repeats to this part of its size, at so many places. */
  repeats: 1e-11,
  samples: 24,
};

function isPeriodic(expr: Expr, { window, time }: Model): boolean {
  // A computed state on a ring has been continued. A function or a table is not asked for values outside the window.
  const isGiven = (part: Expr): boolean => part.kind === "data" && Boolean(part.uses & USES.space) && !part.source.grid;
  if (branches(expr).some(isGiven)) return false;
  const places = evenPoints(-window / 2, window / 2, folding.samples).map((x) => x + window / 100 / Math.E);
  const [here, there] = [0, window].map((shift) =>
    places.map((x, j) => evaluator(expr).at(x + shift, (time * ((5 * j) % 7)) / 7)),
  );
  const size = Math.max(...there.map((value) => value.abs()));
  const repeats = here.every((value, j) => value.sub(there[j]).abs() <= folding.repeats * size);
  // A narrow feature could lie between those places, unless x stands only inside waves.
  const isInWaves = walker<boolean>(
    (part, recurse) =>
      !(part.uses & USES.space) ||
      part.kind === "data" ||
      (part.kind === "call" && ["sin", "cos", "tan"].includes(part.name)) ||
      (part.kind !== "space" && part.args.every((arg) => recurse(arg))),
  )(expr);
  return repeats && isInWaves;
}

/** On a ring, a formula in x that does not repeat by itself is read modulo the period. */
function wrapped(root: Expr, model: Model): Expr {
  if (model.scope.domain !== "periodic") return root;
  const period = constant(model.window);
  const inPeriod = sub(SPACE, mul(period, call("floor", div(SPACE, period))));
  return substitute(root, (part) => {
    if (part.uses & USES.field) return undefined;
    if (!(part.uses & USES.space) || isPeriodic(part, model)) return part;
    return substitute(part, ({ kind }) => (kind === "space" ? inPeriod : undefined));
  });
}

/** A place for the fold that is clear of the data's jumps and kinks. On a ring, so is the fold opposite. */
function placeOfFold(model: Model, exprs: readonly Expr[]): number {
  const { window, hasRightEnd, sensors } = model;
  const profiles = exprs.flatMap(branches).flatMap((part) => (part.uses === USES.space ? [] : part.args));
  const breaks = [...new Set([...exprs, ...profiles])]
    .filter(({ uses }) => uses === USES.space)
    .flatMap(
      (expr) => findRoughness({ expr, along: "space", key: "equation" }, 0, window * (hasRightEnd ? 1.5 : 1)).breaks,
    );
  const clearanceOf = (at: number): number =>
    [...breaks, ...sensors].reduce((least, x) => {
      const apart = hasRightEnd ? Math.abs(x - at) % (window / 2) : Math.abs(x - at);
      return Math.min(least, apart, hasRightEnd ? window / 2 - apart : Infinity);
    }, folding.clearance * window);
  const places = range(0, folding.tries).map((j) => window * (0.5 + ((-1) ** j * j) / (4.7 * folding.tries)));
  return places.reduce((best, at) => (clearanceOf(at) > clearanceOf(best) ? at : best));
}

/** The distance of a place from the fold, and whether it is on the side of the twins. */
function foldedPlace({ whole, at }: Fold, x: number): [distance: number, isTwin: boolean] {
  const offset = whole.hasRightEnd ? x - at - whole.window * Math.round((x - at) / whole.window) : x - at;
  return [Math.abs(offset), offset < 0];
}

/** The x of a field's value at the distance s from the fold. */
export function unfoldedPlace({ fold }: Model, own: number, s: number): number {
  if (!fold) return s;
  const { whole, at } = fold;
  const x = own < whole.equations.length ? at + s : at - s;
  return whole.hasRightEnd ? x - whole.window * Math.floor(x / whole.window) : x;
}

/** An expression of the whole domain, on the side of the twins or on the other. */
export function foldedExpr(root: Expr, fold: Fold, isTwin: boolean): Expr {
  const x = (isTwin ? sub : add)(constant(fold.at), SPACE);
  return walker<Expr>((expr, recurse) => {
    if (expr.kind === "space") return x;
    if (expr.kind === "diff" && expr.along === "space" && isTwin) return neg(diff(recurse(expr.args[0]), "space"));
    if (expr.kind !== "field") return withArgs(expr, expr.args.map(recurse));
    const [place, isOnTwin] = typeof expr.place === "number" ? foldedPlace(fold, expr.place) : [expr.place, isTwin];
    const leaf = field(isOnTwin ? fold.twins[expr.field] : expr.field, expr.dx, expr.dt, place);
    return isOnTwin && expr.dx % 2 === 1 ? neg(leaf) : leaf;
  })(root);
}

/** A ring as an interval, or the whole line as a half-line. */
export const foldedOf: (whole: Model) => Model = perObject((whole) => {
  const { scope, equations, window, hasRightEnd } = whole;
  const mirrored = range(0, equations.length).filter((own) => !equations[own].isUniform);
  const twins = [
    ...equations.map((_, own) => (mirrored.includes(own) ? equations.length + mirrored.indexOf(own) : own)),
    ...mirrored,
  ];
  const [typed, initials] = [
    equations.map((each) => wrapped(each.typed, whole)),
    whole.initials.map((own) => own.map((expr) => wrapped(expr, whole))),
  ];
  const fold = { whole, twins, at: placeOfFold(whole, [...typed, ...initials.flat()]) };
  const originals = [...range(0, equations.length), ...mirrored];
  const half = hasRightEnd ? window / 2 : Math.max(fold.at, window - fold.at);
  return {
    ...whole,
    fold,
    window: half,
    scope: {
      ...scope,
      domain: undefined,
      fields: originals.map((own) => scope.fields[own]),
      origin: { ...scope.origin, space: scope.origin.space + fold.at },
      extent: { ...scope.extent, space: half },
    },
    equations: originals.map((own, j): Equation => {
      const [{ carrier, block }, isTwin] = [equations[own], j >= equations.length];
      const onSide = (each: number): number => (isTwin ? twins[each] : each);
      const relation = foldedExpr(typed[own], fold, isTwin);
      return {
        ...equations[own],
        typed: relation,
        relation: expanded(relation),
        carrier: onSide(carrier),
        block: block.map(onSide),
      };
    }),
    initials: originals.map((own, j) => initials[own].map((expr) => foldedExpr(expr, fold, j >= equations.length))),
    boundaries: { boundary: { conditions: [], needs: [] }, right: { conditions: [], needs: [] } },
    interfaces: whole.interfaces.map(({ at, conditions }) => {
      const [distance, isTwin] = foldedPlace(fold, at);
      const folded = conditions.map((each) => ({
        ...each,
        field: isTwin ? twins[each.field] : each.field,
        relation: foldedExpr(each.relation, fold, isTwin),
      }));
      return { at: distance, conditions: folded };
    }),
    impulses: whole.impulses?.flatMap((each) => [each, { ...each, field: twins[each.field] }]),
    sensors: sortedDistinct(whole.sensors.map((x) => foldedPlace(fold, x)[0])),
    split: "it is folded",
  };
});

/** Gives each unknown and its twin the larger of their two numbers, in place. */
export function shareWithTwins({ fold }: Model, numbers: number[]): number[] {
  fold?.twins.forEach((twin, own) => (numbers[own] = Math.max(numbers[own], numbers[twin])));
  return numbers;
}
