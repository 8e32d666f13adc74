import type { Complex } from "complex.js";
import type { Scope } from "../expression/scope.js";
import { add, constant, data, fieldsIn, mul, neg, substitute, USES, type Expr } from "../expression/tree.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";
import type { Boundary, Condition } from "./conditions.js";
import { guardedTable } from "./data.js";
import type { Evolution } from "./evolution.js";
import type { Initials } from "./initial.js";
import { addWeights, splitLinear } from "./linear.js";
import { ENDS, type End } from "./needs.js";

/** Σ weights[d]·∂^d q = data(t). The last weight is 1, so a Dirichlet condition has just that one. */
export interface LinearCondition {
  weights: Complex[];
  data: Expr;
}

export interface Field extends Evolution {
  name: string;
  initial: Expr;
  conditions: Record<End, LinearCondition[]>;
}

/** What every form of a problem has. Both coordinates count from the start of their span. */
export interface ModelBase {
  scope: Scope;
  window: number;
  time: number;
  /** True on a finite interval. */
  hasRightEnd: boolean;
  isComplex: boolean;
}

/** A problem as the paper takes it: a linear part and conditions with constant coefficients, and an F of lower order. */
export interface SplitModel extends ModelBase {
  fields: Field[];
}

function linearForm({ relation, field }: Condition): LinearCondition | undefined {
  if (fieldsIn(relation).some((leaf) => leaf.field !== field || leaf.dt > 0 || leaf.place !== undefined))
    return undefined;
  const { weights, rest } = splitLinear(relation, field);
  return rest.uses & USES.field || weights.length === 0 ? undefined : { weights, data: neg(rest) };
}

function normalized({ weights, data }: LinearCondition): LinearCondition {
  const scale = weights[weights.length - 1].inverse();
  return { weights: weights.map((weight) => weight.mul(scale)), data: mul(constant(scale), data) };
}

/** Equivalent conditions of distinct, rising orders. A field has at most two at an end. */
function echelon(conditions: readonly Condition[]): LinearCondition[] {
  const sorted = conditions
    .map((each) => normalized(linearForm(each) as LinearCondition))
    .sort((a, b) => a.weights.length - b.weights.length);
  const [low, high] = sorted;
  if (sorted.length < 2 || low.weights.length < high.weights.length) return sorted;
  const weights = addWeights(low.weights, high.weights, high.weights[high.weights.length - 1].neg());
  if (weights.length > 0) return [normalized({ weights, data: add(low.data, neg(high.data)) }), high];
  const texts = conditions.map(({ source }) => describe(source.text)).join(" and ");
  const message = `The boundary conditions ${texts} are ill-posed: they are not independent, so they fix one quantity twice. Replace one.`;
  throw new HalflineError("ill-posed", message, { key: conditions[0].end });
}

function withGuardedTables(root: Expr): Expr {
  return substitute(root, (expr) => {
    if (expr.kind !== "data" || !expr.source.knots || !(expr.uses & USES.field)) return undefined;
    return data(guardedTable(expr.source, expr.source.knots), withGuardedTables(expr.args[0]), expr.span, expr.order);
  });
}

/** The split form of a problem whose equations allow one, or why its conditions do not. */
export function splitOf(
  domain: ModelBase,
  evolutions: readonly Evolution[],
  initials: Initials,
  boundaries: Record<End, Boundary>,
): SplitModel | string {
  const obstacle = ENDS.flatMap((end) => boundaries[end].conditions).find((each) => !linearForm(each));
  if (obstacle)
    return `the condition ${describe(obstacle.source.text)} is not linear in one field with constant coefficients`;
  if (ENDS.some((end) => boundaries[end].needs.some(({ singularity }) => singularity))) return "it has an axis";
  const fields = evolutions.map((evolution, index): Field => {
    const [boundary, right] = ENDS.map((end) =>
      echelon(boundaries[end].conditions.filter(({ field }) => field === index)),
    );
    return {
      ...evolution,
      rest: withGuardedTables(evolution.rest),
      name: domain.scope.fields[index],
      initial: initials[index][0],
      conditions: { boundary, right },
    };
  });
  return { ...domain, fields };
}
