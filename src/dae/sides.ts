import type { Domain, Junction } from "../domain/domain.js";
import { slotsOf } from "../problem/conditions.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { needAt, type Need } from "../problem/needs.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { blocksIn } from "../problem/symbol.js";
import { listOf } from "../support/arrays.js";
import type { Form } from "./form.js";
import type { Formula } from "./formula.js";

/** A relation that closes the lattice at a side. At an interface it is the jump of its formula that must vanish. */
export interface Closing {
  formula: Formula;
  /** The field whose ghosts it gives, and its highest derivative of that field. */
  field: number;
  order: number;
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
  for (const need of after.needs) {
    const all = need.block.flatMap((own) =>
      form.continuous(own).map((formula, order) => ({ formula, field: own, order, text: undefined })),
    );
    for (const own of slotsOf(need, equations))
      after.closings.push(
        ...all.splice(
          all.findIndex(({ field }) => field === own),
          1,
        ),
      );
    before.closings.push(...all);
  }
  return [before, after];
}

export function sidesOf(model: Model, form: Form, { junctions }: Domain): Side[] {
  return junctions.flatMap(({ kind, x }, j): Side[] => {
    if (kind === "interface") return sidesAt(x, model, form);
    const { conditions, needs } = model.boundaries[j === 0 ? "boundary" : "right"];
    const closings = listOf(conditions, (each): Closing => {
      const { field, order, source } = each;
      return { formula: form.conditions.get(each) as Formula, field, order, text: source.text };
    });
    return [{ kind, closings: closings.sort((a, b) => a.order - b.order), needs }];
  });
}
