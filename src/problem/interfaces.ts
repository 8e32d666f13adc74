import { format } from "../expression/format.js";
import type { Scope } from "../expression/scope.js";
import { fieldsIn, type FieldExpr } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { bestPairing } from "../support/matching.js";
import { describe } from "../support/wording.js";
import type { Typed } from "./conditions.js";
import { HIGHEST_ORDER, type Equation } from "./equation.js";

/** A relation at an interface, in fields that are read just to either side. It takes the place of one that is continuous. */
export interface InterfaceCondition extends Typed {
  field: number;
  /** Of the derivative whose continuity it replaces. */
  order: number;
}

export interface Interface {
  at: number;
  conditions: InterfaceCondition[];
}

/** A one-sided value is read this part of the window from its place. */
const ASIDE = 3e-12;

export const beside = (at: number, side: number, window: number): number => at + side * ASIDE * window;

/** −1 or 1 for a place just before or after another, 0 for the same, and undefined for any other. */
export function sideOf(place: unknown, at: number, window: number): number | undefined {
  const offset = typeof place === "number" ? (place - at) / (ASIDE * window) : Infinity;
  return Math.abs(offset) < 3 ? Math.sign(Math.round(offset)) || 0 : undefined;
}

function refuse({ source }: Typed, cause: string): never {
  throw new HalflineError("boundary-conditions", `The interface condition ${describe(source.text)} ${cause}`, {
    key: source.key,
  });
}

/**
 * Decides what each condition at a place replaces: the continuity of the lowest derivative that it holds on both sides,
 * and failing that the lowest that is left.
 */
export function interfaceOf(
  at: number,
  relations: readonly Typed[],
  equations: readonly Equation[],
  scope: Scope,
): Interface {
  const window = scope.extent.space;
  const leavesOn = ({ relation }: Typed, side: number): FieldExpr[] =>
    fieldsIn(relation).filter(({ place }) => {
      // The seam of a ring lies at both ends of its window.
      const own =
        sideOf(place, at, window) ?? (scope.domain === "periodic" ? sideOf(place, at + window, window) : undefined);
      return (own === 0 ? -1 : own) === side;
    });
  const slots = equations.flatMap(({ order }, own) => range(0, order).map((dx) => ({ field: own, order: dx })));
  const costOf = (each: Typed, slot: (typeof slots)[number]): number => {
    const [left, right] = [-1, 1].map((side) => leavesOn(each, side).filter((leaf) => leaf.field === slot.field));
    const holds = (leaves: FieldExpr[]): boolean => leaves.some(({ dx, dt }) => dx === slot.order && dt === 0);
    const rank =
      holds(left) && holds(right) ? 0 : holds([...left, ...right]) ? 1 : left.length + right.length > 0 ? 2 : Infinity;
    return HIGHEST_ORDER * rank + slot.order;
  };
  const weights = slots.map((_, row) =>
    slots.map((slot) => (row < relations.length ? -costOf(relations[row], slot) : 0)),
  );
  const chosen = relations.length <= slots.length ? bestPairing(weights) : undefined;
  if (!chosen) {
    const extra =
      relations.find((each) => slots.every((slot) => costOf(each, slot) === Infinity)) ??
      relations[relations.length - 1];
    refuse(
      extra,
      "is one too many. A field takes as many conditions at an interface as its order in space. Remove one.",
    );
  }
  const conditions = relations.map((each, j) => ({ ...each, ...slots[chosen[j]] }));
  for (const condition of conditions) {
    const own = conditions.filter((each) => equations[condition.field].block.includes(each.field));
    const blind = [-1, 1].find((side) => own.every((each) => leavesOn(each, side).length === 0));
    if (blind !== undefined && equations[condition.field].order > 1) {
      const other = `${scope.fields[condition.field]}(a${blind > 0 ? "+" : "-"}, ${scope.coordinates.time})`;
      refuse(
        condition,
        `says nothing of the other side, so there are too few conditions. Add one that holds ${other}.`,
      );
    }
    const top = [-1, 1]
      .flatMap((side) => leavesOn(condition, side))
      .find((leaf) => leaf.dx > 0 && leaf.dx >= equations[leaf.field].order);
    if (top)
      refuse(
        condition,
        `holds ${format(top, scope)}, which is not below the order of the equation. Use lower derivatives.`,
      );
  }
  return { at, conditions };
}
