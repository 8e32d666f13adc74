import { Complex } from "complex.js";
import type { End } from "../problem/needs.js";
import type { Field } from "../problem/split.js";
import { range } from "../support/arrays.js";
import { Cache, perObject } from "../support/cache.js";
import { HalflineError } from "../support/errors.js";
import { firstUnknown, ghostFormulas, type GhostFormula } from "./ghosts.js";

export const CLOSURES = ["matched", "paper"] as const;
export type ClosureName = (typeof CLOSURES)[number];

/** How a stencil is closed at one end. */
export interface Closure {
  /** The first unknown node, counted from the end. */
  first: number;
  /** The formulas for the points first − 1, first − 2, …, as far as the stencil reaches. */
  ghosts: GhostFormula[];
}

const placesOf = (first: number, reach: number): number[] => range(0, reach).map((j) => first - 1 - j);

/** Enough for both ends in the runs of a few calls. */
const KEPT_CLOSURES = 32;
const closuresOf: (field: Field) => Cache<string, Closure> = perObject(() => new Cache(KEPT_CLOSURES));

/** Ghost values from one polynomial of the given degree. */
export function polynomialClosure(
  field: Field,
  end: End,
  h: number,
  reach: number,
  degree: number,
  derived: boolean,
): Closure {
  return closuresOf(field).get(`${end} ${h} ${reach} ${degree} ${derived}`, () => {
    const first = firstUnknown(field, end);
    const nodes = range(first, first + degree + 1 - field.conditions[end].length - (derived ? 1 : 0));
    return { first, ghosts: reach > 0 ? ghostFormulas(field, end, h, placesOf(first, reach), nodes, derived) : [] };
  });
}

/** The far end of a cut half-line: ghosts repeat the last node, which keeps any uniform far state and is stable. */
export function levelClosure(reach: number): Closure {
  return { first: 0, ghosts: placesOf(0, reach).map(() => ({ nodes: [Complex.ONE], data: [], rate: Complex.ZERO })) };
}

/**
 * The lowest-degree ghosts, as in Cisneros and Deconinck: each comes from the known derivatives and, for a second
 * derivative, its mirror node. That gives q_{−1} = u + hu′/c, q_{−1} = 2u − q_1 + h²u′/c and q_{−1} = q_0 − hv.
 */
export function paperClosure(field: Field, end: End, h: number, reach: number): Closure {
  if (field.order > 2) {
    throw new HalflineError(
      "unsuitable-method",
      'The closure "paper" covers first and second derivatives only. Use "matched".',
      { key: "closure" },
    );
  }
  const first = firstUnknown(field, end);
  const mirror = (at: number): number[] => (first === 0 ? [-1 - at] : field.order === 2 ? [Math.max(1, -at)] : []);
  return {
    first,
    ghosts: placesOf(first, reach).flatMap((at) => ghostFormulas(field, end, h, [at], mirror(at), first === 1)),
  };
}
