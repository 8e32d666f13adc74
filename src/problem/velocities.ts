import { expanded } from "../expression/differentiate.js";
import type { Scope } from "../expression/scope.js";
import { div, field, isNumber, mul, neg, substitute, withoutFields, type Expr } from "../expression/tree.js";
import { highest, pairedWithUnknowns, type Equation } from "./equation.js";
import type { Initials } from "./initial.js";
import { termsOf } from "./symbol.js";

/** An unknown v = `factor`·u_t, where u is the unknown `of`. */
interface Velocity {
  own: number;
  of: number;
  factor: Expr;
}

/** The v of u_t = v and v_t = u_xx + …, if no equation differentiates it in x. */
function velocityOf(equations: readonly Equation[], of: number): Velocity | undefined {
  const { relation, isUniform, order } = equations[of];
  const terms = termsOf(relation);
  const rate = terms.find(({ leaf }) => leaf.field === of && leaf.dt === 1 && leaf.dx === 0);
  const other = terms.find(({ leaf }) => leaf.field !== of && leaf.dt + leaf.dx === 0);
  if (isUniform || order < 2 || terms.length !== 2 || !rate || !other) return undefined;
  const own = other.leaf.field;
  const isPlain =
    terms.every(({ slope, leaf }) => slope.kind === "constant" && leaf.place === undefined) &&
    isNumber(withoutFields(relation), 0);
  const isDriven = equations[of].carrier === own && equations[own].timeOrder === 1;
  const isFlat = equations.every((each) => highest(each.relation, own, "dx") <= 0);
  return isPlain && isDriven && isFlat ? { own, of, factor: neg(div(rate.slope, other.slope)) } : undefined;
}

/**
 * A wave may be typed as u_t = v, v_t = u_xx. It is solved as u_tt = u_xx, whose conditions and damping are known, and v
 * follows from v = u_t. `rewritten` does the same for a condition.
 */
export function withoutVelocities(
  equations: Equation[],
  initials: Initials,
  scope: Scope,
): { equations: Equation[]; initials: Initials; rewritten: (expr: Expr) => Expr } {
  const velocities = equations.flatMap((_, of) => velocityOf(equations, of) ?? []);
  if (velocities.length === 0) return { equations, initials, rewritten: (expr) => expr };
  const rewritten = (expr: Expr): Expr =>
    substitute(expr, (leaf) => {
      const velocity = leaf.kind === "field" && velocities.find(({ own }) => own === leaf.field);
      return velocity ? mul(velocity.factor, field(velocity.of, leaf.dx, leaf.dt + 1, leaf.place)) : undefined;
    });
  const parsed = equations.map(({ source, typed }, j) => {
    const kept = velocities.some(({ of }) => of === j) ? typed : rewritten(typed);
    return { source, typed: kept, relation: expanded(kept) };
  });
  return {
    equations: pairedWithUnknowns(parsed, scope),
    initials: initials.map((given, j) => [
      ...given,
      ...velocities.flatMap(({ own, of, factor }) => (of === j ? [div(initials[own][0], factor)] : [])),
    ]),
    rewritten,
  };
}
