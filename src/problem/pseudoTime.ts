import { partial } from "../expression/differentiate.js";
import type { Scope } from "../expression/scope.js";
import { add, constant, field, mul, substitute, type Expr } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import type { Relation } from "./conditions.js";
import { highest, type Equation } from "./equation.js";
import { initialJet, type Initials } from "./initial.js";

// A boundary-value problem 0 = c·∂ᴺq + … is given a time derivative, so that it is the steady state of a well-posed
// evolution. The rest of the solver then applies as it stands, and Newton's method can fall back on that evolution.

/** Where a coefficient depends on the fields, they count as this, unless the guess gives a value. */
const GENERIC = 0.37;

/** The leading coefficient of a field's equation, as a function of the place alone. */
function leadingOf({ relation, order }: Equation, own: number, initials: Initials, { extent }: Scope): Expr {
  const jet = initialJet(initials, extent.space / Math.E);
  return substitute(partial(relation, { field: own, dx: order, dt: 0 }), (leaf) =>
    leaf.kind === "field" ? constant(jet(leaf).re || GENERIC) : undefined,
  );
}

/** The equations with their pseudo-time derivatives. `left` are the conditions at the left end. */
export function withPseudoTime(
  equations: readonly Equation[],
  initials: Initials,
  left: readonly Relation[],
  scope: Scope,
): Equation[] {
  const fields = range(0, equations.length).filter((own) => equations[own].order > 0 && !equations[own].isUniform);
  if (fields.length === 0) {
    const message = "The equation has no derivative at all, so it is no differential equation. Check how it is typed.";
    throw new HalflineError("unsupported-equation", message, { key: "equation" });
  }
  // Fields of the first order share their conditions, as in u′ = v, v′ = f(u) with u given at both ends.
  const firstOrder = fields.filter((own) => equations[own].order === 1);
  const isAlone = (own: number): boolean => equations[own].block.every((each) => firstOrder.includes(each));
  // An odd order takes its extra condition at the end that it flows from.
  const isHeld = (own: number): boolean =>
    left.filter(({ relation }) => highest(relation, own, "dx") >= 0).length > equations[own].order / 2;
  const spare = left.length - fields.reduce((total, own) => total + Math.floor(equations[own].order / 2), 0);
  const fromLeft = fields
    .filter((own) => equations[own].order % 2 === 1)
    .sort((a, b) => Number(isHeld(b)) - Number(isHeld(a)))
    .slice(0, Math.max(0, spare));
  return equations.map((equation, own) => {
    if (!fields.includes(own)) return equation;
    const { order, typed, relation } = equation;
    // q_t = sign·windowᴺ·∂ᴺq + …
    const sign = (order === 2 || order === 3 ? 1 : -1) * (order % 2 === 1 && !fromLeft.includes(own) ? -1 : 1);
    const mass = mul(constant(-sign / scope.extent.space ** order), leadingOf(equation, own, initials, scope));
    const term = mul(mass, field(own, 0, 1));
    const block = isAlone(own) ? firstOrder.filter(isAlone) : equation.block;
    return { ...equation, typed: add(typed, term), relation: add(relation, term), timeOrder: 1, block };
  });
}
