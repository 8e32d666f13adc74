import type { Domain, Junction } from "../domain/domain.js";
import { fieldsIn } from "../expression/tree.js";
import { slotsOf } from "../problem/conditions.js";
import { initialJet } from "../problem/initial.js";
import { sideOf } from "../problem/interfaces.js";
import type { Model } from "../problem/model.js";
import { needAt, type Need } from "../problem/needs.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { blocksIn } from "../problem/symbol.js";
import { listOf } from "../support/arrays.js";
import type { Form } from "./form.js";
import type { Formula } from "./formula.js";

/** A relation that closes the lattice at a side: its formula is 0, or at an interface equals one on the other side. */
export interface Closing {
  formula: Formula;
  across?: Formula;
  /** The field whose ghosts it gives, and its highest derivative of that field. */
  field: number;
  order: number;
  isCusp?: boolean;
  /** The text of a boundary condition, for messages. */
  text?: string;
}

/** One end of a segment. Side 2s is the left one of segment s, and 2s + 1 the right. */
export interface Side {
  kind: Junction["kind"];
  closings: Closing[];
  needs: readonly Need[];
}

/** After a sudden change, a closing is let miss by these amounts, one for each part, which fade over the duration. */
export interface Ramp {
  misses: number[];
  duration: number;
}

/** The two sides of an interface share what is continuous, as two ends would share conditions. */
function sidesAt(x: number, model: Model, form: Form): Side[] {
  const { equations, initials, window, time } = model;
  const [before, after] = (["right", "boundary"] as const).map((end, j): Side => {
    const place = x + (2 * j - 1) * EDGE_GAP * window;
    const point = { x: place, t: time / 2, jet: initialJet(initials, place) };
    const needs = blocksIn(equations).map((block) => ({
      ...needAt(equations, block, end, [point], 1, window),
      singularity: undefined,
    }));
    return { kind: "interface", closings: [], needs };
  });
  const given = model.interfaces.flatMap(({ at, conditions }) =>
    sideOf(x, at, window) === undefined ? [] : conditions,
  );
  for (const need of after.needs) {
    const all = need.block.flatMap((own) =>
      form.continuous(own).map((formula, order) => {
        const condition = given.find((each) => each.field === own && each.order === order);
        const formulas = (condition && form.inner.get(condition)) ?? { before: formula, after: formula };
        const holds = condition
          ? Math.max(0, ...fieldsIn(condition.relation).map((leaf) => (leaf.field === own ? leaf.dx : 0)))
          : order;
        return { ...formulas, field: own, order: holds, text: condition?.source.text };
      }),
    );
    const closingOf = ({ field, order, text }: (typeof all)[number], formula?: Formula, across?: Formula): Closing => ({
      formula: formula ?? form.nothing,
      across,
      field,
      order,
      text,
    });
    // A side takes first the conditions that are on it alone.
    const rank = (each: (typeof all)[number]): number => Number(!each.after) - Number(!each.before);
    all.sort((a, b) => rank(a) - rank(b));
    for (const own of slotsOf(need, equations)) {
      const [each] = all.splice(
        all.findIndex(({ field }) => field === own),
        1,
      );
      after.closings.push(closingOf(each, each.after, each.before));
    }
    before.closings.push(...all.map((each) => closingOf(each, each.before, each.after)));
  }
  return [before, after];
}

export function sidesOf(model: Model, form: Form, { junctions }: Domain): Side[] {
  return junctions.flatMap(({ kind, x }, j): Side[] => {
    if (kind === "interface") return sidesAt(x, model, form);
    const { conditions, needs } = model.boundaries[j === 0 ? "boundary" : "right"];
    const closings = listOf(conditions, (each): Closing => {
      const { field, order, source, cusp } = each;
      return {
        formula: form.conditions.get(each) as Formula,
        across: undefined,
        field,
        order,
        isCusp: cusp !== undefined,
        text: source.text,
      };
    });
    return [{ kind, closings: closings.sort((a, b) => a.order - b.order), needs }];
  });
}
