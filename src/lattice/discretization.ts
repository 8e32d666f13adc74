import type { Complex } from "complex.js";
import type { End } from "../problem/needs.js";
import { growthOfTerm } from "../problem/evolution.js";
import type { Field } from "../problem/split.js";
import { range } from "../support/arrays.js";
import { sum, toComplex } from "../support/complex.js";
import { power } from "../support/polynomials.js";
import { paperClosure, polynomialClosure, type Closure, type ClosureName } from "./closures.js";
import { firstUnknown } from "./ghosts.js";
import { dampingStencil, stencilFor, STENCILS, type Stencil, type StencilKind, type StencilName } from "./stencils.js";

/** What the user, or the solver, asks of the lattice. */
export interface SpatialMethod {
  stencil?: StencilName;
  closure: ClosureName;
  /** Whether an automatic stencil may damp the waves that the mesh cannot resolve. */
  damped: boolean;
  /** For each field, the size of ∂F/∂(∂^d q), by d. It scales the damping. */
  nonlinearRates?: readonly (readonly number[])[];
}

/** The stencils of one field. */
export interface Discretization {
  kind: StencilKind;
  closure: ClosureName;
  /** The reach of the damping stencil; 0 for none. */
  dampingReach: number;
  /** The order of accuracy in h, away from the ends. */
  accuracy: number;
  nonlinearRates: readonly number[];
}

/** Damping this many times weaker than the equation's own is left out. */
const OWN_DAMPING_SUFFICES = 4;
/** The cell Péclet number from which F, not the leading term, governs the nodes at an end. */
const HIGH_PECLET = 8;

/** The sizes, at spacing h, of the terms that carry waves and of those that damp them. */
function termRates({ linear }: Field, h: number): { carrying: number; damping: number } {
  const rates = { carrying: 0, damping: 0 };
  for (let d = 1; d < linear.length; d++) {
    rates.carrying += Math.abs(d % 2 === 1 ? linear[d].re : linear[d].im) / power(h, d);
    rates.damping -= growthOfTerm(linear, d) / power(h, d);
  }
  return rates;
}

/** The rate at which to damp the shortest wave, so that it neither lingers nor runs against the true waves. */
export function dampingRate(field: Field, nonlinearRates: readonly number[], h: number): number {
  const { carrying, damping } = termRates(field, h);
  const nonlinear = nonlinearRates.reduce((total, rate, d) => (d === 0 ? 0 : total + rate / power(h, d)), 0);
  return Math.max(0, (field.order > 2 ? 2 : 1) * carrying + nonlinear - OWN_DAMPING_SUFFICES * Math.max(0, damping));
}

/** Centred stencils for which no closure of full order is stable on its own. */
function needsDamping(field: Field, { side, accuracy }: StencilKind): boolean {
  const mostConditions = Math.max(field.conditions.boundary.length, field.conditions.right.length);
  return (
    side === "centered" &&
    mostConditions > 0 &&
    (field.order === 1 ? accuracy >= 8 : field.order === 3 && mostConditions === 2)
  );
}

export function discretize(field: Field, index: number, method: SpatialMethod): Discretization {
  const { order, linear } = field;
  const { stencil, closure, damped } = method;
  const nonlinearRates = method.nonlinearRates?.[index] ?? [];
  if (stencil || !damped || order === 0 || closure === "paper") {
    const kind = STENCILS[stencil ?? (closure === "paper" ? "centered2" : "centered8")];
    // One point wider than the stencil, so that the damping costs no order.
    return {
      kind,
      closure,
      nonlinearRates,
      accuracy: kind.accuracy,
      dampingReach: needsDamping(field, kind) ? stencilFor(kind, order).left + 1 : 0,
    };
  }
  const isDispersive =
    order % 2 === 1 || Math.abs(linear[order].im) > OWN_DAMPING_SUFFICES * Math.abs(linear[order].re);
  const kind: StencilKind = { side: "centered", accuracy: order === 2 && isDispersive ? 10 : 8 };
  const dampingReach = stencilFor(kind, order).left;
  return { kind, closure, nonlinearRates, dampingReach, accuracy: isDispersive ? 2 * dampingReach - order : 8 };
}

/** A term of a row of A: a coefficient times a stencil. */
export type Term = readonly [coefficient: Complex | number, stencil: Stencil];

export function uniformTerms(field: Field, { kind, dampingReach, nonlinearRates }: Discretization, h: number): Term[] {
  const derivatives = field.linear.map((c, d): Term => [c.div(power(h, d)), stencilFor(kind, d)]);
  const rate = dampingReach > 0 ? dampingRate(field, nonlinearRates, h) : 0;
  return rate > 0 ? [...derivatives, [rate, dampingStencil(dampingReach)]] : derivatives;
}

/** The row of A away from the ends, on the offsets −left to right. */
export interface InteriorRow {
  left: number;
  right: number;
  weights: Complex[];
}

export function interiorRow(terms: readonly Term[]): InteriorRow {
  const [left, right] = (["left", "right"] as const).map((side) =>
    Math.max(...terms.map(([, stencil]) => stencil[side])),
  );
  const weightAt = (offset: number): Complex =>
    sum(terms.map(([c, stencil]) => toComplex(c).mul(stencil.weights[offset + stencil.left] ?? 0)));
  return { left, right, weights: range(-left, right + 1).map(weightAt) };
}

/** A degree that keeps the stencil's order; higher ones are often unstable. test/spectrum.test.ts checks each. */
function matchedDegree(field: Field, end: End, { kind: { accuracy } }: Discretization): number {
  const highestCondition = Math.max(0, ...field.conditions[end].map(({ weights }) => weights.length - 1));
  if (field.order === 1) return accuracy >= 6 ? accuracy - 1 : accuracy;
  if (field.order === 2 && highestCondition === 0) return Math.min(9, accuracy + 1);
  return Math.max(field.order, accuracy + Math.max(0, highestCondition - 1));
}

/** The ghost formulas of the linear part. */
export function closureOf(field: Field, end: End, discretization: Discretization, h: number, reach: number): Closure {
  if (discretization.closure === "paper" && field.conditions[end].length > 0) return paperClosure(field, end, h, reach);
  return polynomialClosure(
    field,
    end,
    h,
    reach,
    matchedDegree(field, end, discretization),
    firstUnknown(field, end) === 1,
  );
}

/** The stencils for the derivatives inside F. */
export function stencilsInF({ kind }: Pick<Discretization, "kind">): StencilKind {
  return { side: "centered", accuracy: Math.min(8, 2 * Math.ceil(kind.accuracy / 2)) };
}

/** Their ghost formulas, which cannot use the equation at the end, since that holds F itself. */
export function closureInF(
  field: Field,
  end: End,
  discretization: Discretization,
  h: number,
  derivative: number,
): Closure {
  const kind = stencilsInF(discretization);
  const reach = stencilFor(kind, derivative).left + firstUnknown(field, end);
  // Where F carries more than the linear part can damp or disperse, extrapolation of high degree is unstable.
  const isCarriedByF =
    (discretization.nonlinearRates[1] ?? 0) / h >
    (HIGH_PECLET * field.linear[field.order].abs()) / power(h, field.order);
  const degree = field.order > 0 && isCarriedByF ? Math.min(3, kind.accuracy) : kind.accuracy;
  return polynomialClosure(field, end, h, reach, Math.max(degree, derivative + 1), false);
}
