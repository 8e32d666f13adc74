import { slotsOf } from "../problem/conditions.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { ENDS, needAt, type Need } from "../problem/needs.js";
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
  /** How much of the relation is still forgiven after a sudden change: for each part, and for how long. */
  offsets: number[];
  duration: number;
}

/** One end of a segment. Side 2s is the left one of segment s, and 2s + 1 the right. */
export interface Side {
  kind: "end" | "interface" | "far";
  closings: Closing[];
  needs: readonly Need[];
}

const closing = (formula: Formula, field: number, order: number, text?: string): Closing => ({
  formula,
  field,
  order,
  text,
  offsets: [0, 0],
  duration: 1,
});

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
    const all = need.block.flatMap((own) => form.continuous(own).map((formula, order) => closing(formula, own, order)));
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

export function sidesOf(model: Model, form: Form, interfaces: readonly number[]): Side[] {
  const [left, right] = ENDS.map((end): Side => {
    const { conditions, needs } = model.boundaries[end];
    const closings = listOf(conditions, (each) =>
      closing(form.conditions.get(each) as Formula, each.field, each.order, each.source.text),
    );
    return {
      kind: end === "right" && !model.hasRightEnd ? "far" : "end",
      closings: closings.sort((a, b) => a.order - b.order),
      needs,
    };
  });
  return [left, ...interfaces.flatMap((x) => sidesAt(x, model, form)), right];
}
