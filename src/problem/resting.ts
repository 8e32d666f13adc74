import { JUMPS } from "../expression/functions.js";
import { field, isNumber, substitute, ZERO, type Expr } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Boundary } from "./conditions.js";
import type { Equation } from "./equation.js";
import { evolutionsOf } from "./evolution.js";
import { allConditionsOf, type Model } from "./model.js";
import { ENDS } from "./needs.js";
import { splitOf } from "./split.js";

/** An expression with some unknowns at rest at their initial values. */
function atRest(expr: Expr, resting: readonly number[], { initials }: Model): Expr {
  return substitute(expr, (leaf) => {
    if (leaf.kind !== "field" || !resting.includes(leaf.field)) return undefined;
    return leaf.dx + leaf.dt === 0 ? initials[leaf.field][0] : ZERO;
  });
}

/** The unknowns that start level and at rest, and whose equations and conditions keep them so, whatever the others do. */
function restingFieldsOf(model: Model): number[] {
  const [{ equations, initials }, conditions] = [model, allConditionsOf(model)];
  let resting = range(0, equations.length).filter((own) => {
    const [value, rate = ZERO] = initials[own];
    return equations[own].timeOrder > 0 && value.kind === "constant" && isNumber(rate, 0);
  });
  for (let count = Infinity; resting.length < count;) {
    const assumed = resting;
    const holds = ({ relation }: { relation: Expr }): boolean => isNumber(atRest(relation, assumed, model), 0);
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
  if (resting.length === 0) return model;
  // If nothing moves, the equations stay, since one of them must be along x.
  const held = resting.length < model.equations.length ? resting : [];
  // A field may rest exactly at the level of a switch, where rounding must not decide it.
  const decided = (relation: Expr): Expr =>
    substitute(relation, (part) => {
      const isSwitch = part.kind === "call" && JUMPS.includes(part.name);
      const value = isSwitch ? atRest(part, resting, model) : undefined;
      return value?.kind === "constant" ? value : undefined;
    });
  const equations = model.equations.map((equation, own): Equation => {
    if (!held.includes(own))
      return { ...equation, typed: decided(equation.typed), relation: decided(equation.relation) };
    const relation = field(own, 0, equation.timeOrder, equation.isUniform ? "anywhere" : undefined);
    return { ...equation, typed: relation, relation, order: 0, carrier: own, block: [own] };
  });
  const [boundary, right] = ENDS.map((end): Boundary => ({
    conditions: model.boundaries[end].conditions.filter((each) => !held.includes(each.field)),
    needs: model.boundaries[end].needs.filter(({ block }) => !held.includes(block[0])),
  }));
  const interfaces = model.interfaces.map(({ at, conditions }) => ({
    at,
    conditions: conditions.filter((each) => !held.includes(each.field)),
  }));
  const [boundaries, evolutions] = [
    { boundary, right },
    model.chart ? String(model.split) : evolutionsOf(equations, model.scope),
  ] as const;
  const split = typeof evolutions === "string" ? evolutions : splitOf(model, evolutions, model.initials, boundaries);
  return { ...model, equations, boundaries, interfaces, split };
});
