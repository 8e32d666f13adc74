import { differentiateBy, expanded } from "../expression/differentiate.js";
import {
  add,
  field,
  fieldsIn,
  isNumber,
  mul,
  neg,
  operate,
  plane,
  sub,
  substitute,
  USES,
  ZERO,
  type Expr,
  type FieldExpr,
} from "../expression/tree.js";
import { layerTermsOf } from "../plan/outlet.js";
import { LEAST_REACH, type Plan } from "../plan/plan.js";
import type { Guard, Regularization } from "../plan/regularization.js";
import { isAt, type Condition } from "../problem/conditions.js";
import { continuousAcross } from "../problem/continuity.js";
import { beside, sideOf, type InterfaceCondition } from "../problem/interfaces.js";
import { allConditionsOf, type Model } from "../problem/model.js";
import { range } from "../support/arrays.js";
import { Cache, perObject } from "../support/cache.js";
import { compileFormula, DAMPING, type Formula } from "./formula.js";

/** An unknown on the lattice. The model's own come first. */
export interface Unknown {
  /** A `rate` stands for q_t where q_tt occurs. A `reading` carries a value from one place to all others. */
  role: "field" | "rate" | "reading";
  /** The model's unknown that it is, or belongs to. */
  field: number;
  /** For one that is the same at all places: the relation that gives it, and the x at which that holds. */
  uniform?: { formula: Formula; at: number };
  /** What a reading reads. */
  leaf?: FieldExpr;
}

/** A model as M(q)·q′ = f(q, t) on a lattice in ξ. */
export interface Form {
  unknowns: Unknown[];
  parts: number;
  reach: number;
  /** The highest derivative in space, and so of the map. */
  order: number;
  /** The model's equations, rounded off. */
  relations: Expr[];
  /** One relation for each unknown; zero for a uniform one. */
  bulk: Formula;
  guards: Guard[];
  conditions: Map<Condition, Formula>;
  /** A condition at an interface says that a formula just before it equals one just after. One that is left out is 0. */
  inner: Map<InterfaceCondition, { before?: Formula; after?: Formula }>;
  /** The formula 0. */
  nothing: Formula;
  /** For each field, what is continuous across an interface. */
  continuous(field: number): Formula[];
  /** False if a derivative such as q_xxt ties the nodes to their places. */
  canMove: boolean;
  /** True if a relation switches when a field passes some value. */
  hasSwitch: boolean;
  /** True if a diffusivity vanishes with the slope. */
  hasCusps: boolean;
}

/** The names of the lattice's planes: 1/J, the higher derivatives of X, w, and an unknown's damping and absorbing diffusivity. */
export const PLANES = {
  inverse: "1/J",
  map: (d: number): string => `X${d}`,
  velocity: "w",
  damping: (unknown: number): string => `damping ${unknown}`,
  absorbing: (unknown: number): string => `absorbing ${unknown}`,
};

const INVERSE = plane(PLANES.inverse);

/** q_x = q_ξ/J, by the chain rule on the lattice's own leaves. */
function alongSpace(expr: Expr, times: number): Expr {
  if (times === 0) return expr;
  const inXi = differentiateBy(alongSpace(expr, times - 1), USES.field, (leaf) => {
    if (leaf.kind === "field") return field(leaf.field, leaf.dx + 1, leaf.dt);
    if (leaf === INVERSE) return neg(mul(mul(INVERSE, INVERSE), plane(PLANES.map(2))));
    return leaf.kind === "plane" ? plane(PLANES.map(Number(leaf.name.slice(1)) + 1)) : ZERO;
  });
  return mul(INVERSE, inXi);
}

/**
 * A relation as the sum of two parts: the second reads only what lies after an interface. What ties the sides together in
 * any other way stays in the first. `sideAt` gives −1 or 1 for a place beside the interface, and 0 for any other.
 */
function splitBySide(relation: Expr, sideAt: (place: number) => number): Expr[] {
  const reads = (expr: Expr, side: number): boolean =>
    fieldsIn(expr).some(({ place }) => typeof place === "number" && sideAt(place) === side);
  const split = (expr: Expr): Expr[] => {
    const [{ kind }, [a, b]] = [expr, expr.args];
    if (!reads(expr, 1)) return [expr, ZERO];
    if (!reads(expr, -1)) return [ZERO, expr];
    if (kind === "add" || kind === "sub") return split(a).map((part, j) => operate(kind, part, split(b)[j]));
    const isFree = (factor: Expr): boolean => !reads(factor, 1) && !reads(factor, -1);
    if (kind === "mul" && isFree(a)) return split(b).map((part) => mul(a, part));
    return (kind === "mul" || kind === "div") && isFree(b)
      ? split(a).map((part) => operate(kind, part, b))
      : [expr, ZERO];
  };
  const [before, after] = split(relation);
  return reads(before, -1) ? [before, after] : [ZERO, relation];
}

function buildForm(
  model: Model,
  regularization: Regularization,
  typed: readonly Expr[],
  ofLayer: readonly Expr[],
  ends: ReadonlyMap<Condition | InterfaceCondition, Expr>,
  reach: number,
): Form {
  const { equations, scope } = model;
  const parts = model.isComplex ? 2 : 1;
  const relations = typed.map(expanded);
  const leaves = [...relations, ...ends.values()].flatMap(fieldsIn);
  const unknowns = equations.map((_, own): Unknown => ({ role: "field", field: own }));
  const rateOf = equations.map((_, own) =>
    leaves.some((leaf) => leaf.field === own && leaf.dt === 2) ? unknowns.push({ role: "rate", field: own }) - 1 : -1,
  );
  const readings = new Map<string, number>();

  /** q_t at a place = the rate at a node − w·q_x. In the bulk it is also damped. */
  function timeDerivative(unknown: number, dx: number, isBulk: boolean): Expr {
    const atNode = alongSpace(field(unknown, 0, 1), dx);
    if (dx > 0 || !isBulk || equations[unknowns[unknown].field].isUniform) return atNode;
    const carried = mul(plane(PLANES.velocity), alongSpace(field(unknown), 1));
    const damped = mul(plane(PLANES.damping(unknown)), field(unknown, DAMPING));
    const absorbed =
      reach > LEAST_REACH && !model.hasRightEnd
        ? mul(plane(PLANES.absorbing(unknown)), alongSpace(field(unknown), 2))
        : ZERO;
    return sub(atNode, add(add(carried, damped), absorbed));
  }

  function readingOf(leaf: FieldExpr, at: number): number {
    const key = `${leaf.field} ${leaf.dx} ${leaf.dt} ${at}`;
    if (!readings.has(key)) {
      const unknown = unknowns.length;
      unknowns.push({
        role: "reading",
        field: leaf.field,
        leaf,
        uniform: { at, formula: compileFormula([sub(field(unknown), mapped(leaf, at))], parts, reach) },
      });
      readings.set(key, unknown);
    }
    return readings.get(key) as number;
  }

  const sideAt = (place: number): number | undefined =>
    model.interfaces.map(({ at }) => sideOf(place, at, model.window)).find((side) => side !== undefined);
  const isHere = (place: number, at: number): boolean =>
    sideAt(at) === undefined
      ? isAt(place, at, scope)
      : sideOf(place, at, model.window) !== undefined && (sideAt(place) === 1) === (sideAt(at) === 1);

  /** A relation in the lattice's leaves: at the place `at`, or without one in the bulk. */
  function mapped(relation: Expr, at?: number): Expr {
    return substitute(relation, (leaf) => {
      if (!(leaf.uses & USES.field)) return leaf;
      if (leaf.kind !== "field") return undefined;
      if (typeof leaf.place === "number" && (at === undefined || !isHere(leaf.place, at)))
        return field(readingOf(leaf, leaf.place));
      const [unknown, dt] =
        leaf.dt > 0 && rateOf[leaf.field] >= 0 ? [rateOf[leaf.field], leaf.dt - 1] : [leaf.field, leaf.dt];
      return dt === 0 ? alongSpace(field(unknown), leaf.dx) : timeDerivative(unknown, leaf.dx, at === undefined);
    });
  }
  const atPlace = (relation: Expr, at: number): Formula => compileFormula([mapped(relation, at)], parts, reach);

  const rows = range(0, unknowns.length).map((unknown): Expr => {
    const own = unknowns[unknown].field;
    const isUniform = equations[own].isUniform;
    const definition = (): Expr => sub(timeDerivative(own, 0, !isUniform), field(unknown));
    if (!isUniform) return unknown === own ? mapped(add(relations[own], ofLayer[own])) : definition();
    const at =
      (fieldsIn(relations[own]).find(({ place }) => typeof place === "number")?.place as number | undefined) ?? 0;
    unknowns[unknown].uniform = {
      at,
      formula: unknown === own ? atPlace(relations[own], at) : compileFormula([definition()], parts, reach),
    };
    return ZERO;
  });
  const conditions = new Map(
    [...ends].flatMap(([condition, relation]) =>
      "end" in condition ? [[condition, atPlace(relation, condition.end === "right" ? model.window : 0)] as const] : [],
    ),
  );
  const inner = new Map(
    model.interfaces.flatMap(({ at, conditions: own }) =>
      own.map((condition) => {
        const [left, right] = [-1, 1].map((side) => beside(at, side, model.window));
        const parts = splitBySide(ends.get(condition) as Expr, (place) =>
          isHere(place, left) ? -1 : isHere(place, right) ? 1 : 0,
        );
        const [before, after] = parts.map((part, j) =>
          isNumber(part, 0) ? undefined : atPlace(j === 0 ? part : neg(part), j === 0 ? left : right),
        );
        return [condition, { before, after }] as const;
      }),
    ),
  );
  const guards = regularization.guards.filter(({ expr }) => fieldsIn(expr).every(({ dt }) => dt === 0));
  const watched = guards.map(({ expr }) => mapped(expr));
  const continuous: Formula[][] = [];
  let nothing: Formula | undefined;
  return {
    unknowns,
    parts,
    reach,
    relations,
    guards,
    conditions,
    inner,
    get nothing() {
      return (nothing ??= compileFormula([ZERO], parts, reach));
    },
    order: Math.max(2, ...leaves.map(({ dx }) => dx)),
    bulk: compileFormula([...rows, ...unknowns.slice(rows.length).map(() => ZERO)], parts, reach, watched),
    continuous: (own) =>
      (continuous[own] ??= continuousAcross(typed[equations[own].carrier], own, equations[own].order).map((expr) =>
        compileFormula([mapped(expr)], parts, reach),
      )),
    hasSwitch: regularization.hasSwitch,
    hasCusps: regularization.hasCusps,
    canMove: leaves.every(({ field: own, dx, dt }) => dx === 0 || dt <= (rateOf[own] < 0 ? 0 : 1)),
  };
}

/** Enough for the runs of a few calls, each of which rounds off by its own amounts. */
const KEPT_FORMS = 8;
/** Models that differ only in their start share their conditions, and with them their forms. */
const formsOf: (boundaries: Model["boundaries"]) => Cache<string, Form> = perObject(() => new Cache(KEPT_FORMS));

export function formOf({ model, reach, tolerance, survey }: Plan, regularization: Regularization): Form {
  const typed = model.equations.map((_, own) => regularization.equation(own));
  const ends = new Map(allConditionsOf(model).map((each) => [each, regularization.relation(each.relation, true)]));
  const layerKey = model.outlet ? [model.outlet.start, tolerance, survey.smoothWavenumber, survey.isSmooth] : [];
  return formsOf(model.boundaries).get([reach, ...layerKey, ...regularization.amounts].join(), () =>
    buildForm(model, regularization, typed, layerTermsOf(model, tolerance, survey), ends, reach),
  );
}
