import { field, isNumber, substitute, ZERO, type Expr } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Boundary } from "./conditions.js";
import type { Equation } from "./equation.js";
import { evolutionsOf } from "./evolution.js";
import type { Model } from "./model.js";
import { ENDS } from "./needs.js";
import { splitOf } from "./split.js";

/** The unknowns that start level and at rest, and whose equations and conditions keep them so, whatever the others do. */
function restingFieldsOf({ equations, initials, boundaries }: Model): number[] {
  const conditions = ENDS.flatMap((end) => boundaries[end].conditions);
  let resting = range(0, equations.length).filter((own) => {
    const [value, rate = ZERO] = initials[own];
    return equations[own].timeOrder > 0 && value.kind === "constant" && isNumber(rate, 0);
  });
  for (let count = Infinity; resting.length < count;) {
    const assumed = resting;
    const holds = ({ relation }: { relation: Expr }): boolean =>
      isNumber(
        substitute(relation, (leaf) => {
          if (leaf.kind !== "field" || !assumed.includes(leaf.field)) return undefined;
          return leaf.dx + leaf.dt === 0 ? initials[leaf.field][0] : ZERO;
        }),
        0,
      );
    count = assumed.length;
    resting = assumed.filter(
      (own) =>
        holds(equations[own]) &&
        equations[own].block.every((each) => assumed.includes(each)) &&
        conditions.every((each) => each.field !== own || holds(each)),
    );
  }
  return resting;
}

/**
 * The same problem, in which an unknown that stays at rest obeys v_t = 0. A wave equation with nothing in it then asks
 * nothing of the mesh, the steps or the far field.
 */
export const withRestingFieldsHeld: (model: Model) => Model = perObject((model) => {
  const resting = model.equations.length > 1 ? restingFieldsOf(model) : [];
  if (resting.length === 0 || resting.length === model.equations.length) return model;
  const equations = model.equations.map((equation, own): Equation => {
    if (!resting.includes(own)) return equation;
    const relation = field(own, 0, equation.timeOrder, equation.isUniform ? "anywhere" : undefined);
    return { ...equation, typed: relation, relation, order: 0, carrier: own, block: [own] };
  });
  const [boundary, right] = ENDS.map((end): Boundary => ({
    conditions: model.boundaries[end].conditions.filter((each) => !resting.includes(each.field)),
    needs: model.boundaries[end].needs.filter(({ block }) => !resting.includes(block[0])),
  }));
  const [boundaries, evolutions] = [{ boundary, right }, evolutionsOf(equations, model.scope)];
  const split = typeof evolutions === "string" ? evolutions : splitOf(model, evolutions, model.initials, boundaries);
  return { ...model, equations, boundaries, split };
});
