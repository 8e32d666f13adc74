import { differentiate, expanded } from "../expression/differentiate.js";
import { pointFunction } from "../expression/pointwise.js";
import type { Scope } from "../expression/scope.js";
import { div, fixCoordinate, isLevel, isSame, neg, USES, ZERO, type Expr } from "../expression/tree.js";
import type { Typed } from "./conditions.js";
import { initialJet, type Initials, type Jet } from "./initial.js";

/** A problem as relations, before it is decided what each of them is for. Rewriting leads from one system to another. */
export interface System {
  scope: Scope;
  /** One for each unknown, with its derivatives as they were typed. */
  equations: Typed[];
  initials: Initials;
  /** The conditions at the ends, and those at interfaces. */
  ends: Typed[];
  interfaces: Typed[];
  /** The ends of the window, counted from the origin. */
  window: Expr[];
  /** If an integral runs on past the window: how far its integrand matters at the start. */
  tail?: number;
}

/** The place at which a field is read where the lattice of a half-line ends. */
export const FAR_END = 1e300;

export const relationsIn = ({ equations, ends, interfaces }: System): Typed[] => [...equations, ...ends, ...interfaces];

/** The same system with each relation rewritten. */
export function rewritten(system: System, rewrite: (relation: Expr) => Expr): System {
  const [equations, ends, interfaces] = [system.equations, system.ends, system.interfaces].map((list) =>
    list.map(({ source, relation }) => ({ source, relation: rewrite(relation) })),
  );
  return { ...system, equations, ends, interfaces };
}

/** A place, at the time t while the unknowns have their initial values. */
export function startingPlace(place: Expr, initials: Initials, t: number = 0): number {
  return pointFunction(place, false)(0, t, initialJet(initials, 0)).re;
}

/** Whether two places are the same, at all times and in all states. */
export function isSamePlace(a: Expr, b: Expr, { extent, origin }: Scope): boolean {
  return [0.37, 0.61].every((part) => {
    const jet: Jet = (leaf) => ({ re: (part * extent.space) / (1 + leaf.field), im: 0 });
    const [here, there] = [a, b].map((place) => pointFunction(place, false)(0, part * extent.time, jet).re);
    return isSame(a, b) || Math.abs(here - there) <= 1e-12 * (Math.abs(here) + Math.abs(origin.space));
  });
}

/** The place at which an expression α·(x − a) vanishes, with α; undefined for any other. */
export function rootOf(given: Expr): { place: Expr; slope: number } | undefined {
  const argument = expanded(given);
  const slope = argument.uses & USES.space ? differentiate(argument, "space") : ZERO;
  if (slope.kind !== "constant" || slope.value.im !== 0 || slope.value.re === 0) return undefined;
  const place = div(neg(fixCoordinate(argument, "space", 0)), slope);
  return isLevel(place) ? { place, slope: slope.value.re } : undefined;
}
