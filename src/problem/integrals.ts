import { Complex } from "complex.js";
import { nthSpaceDerivative } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import type { Source } from "../expression/tokens.js";
import {
  add,
  branches,
  call,
  constant,
  div,
  field,
  fixCoordinate,
  isSame,
  mul,
  neg,
  ONE,
  operate,
  readAt,
  SPACE,
  sub,
  substitute,
  ZERO,
  type Expr,
} from "../expression/tree.js";
import { evenPoints, largestPart } from "../support/arrays.js";
import { sum } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";
import { ENDS } from "./needs.js";
import { sample, type Curve } from "./pieces.js";
import { survey } from "./scan.js";
import { isSamePlace, relationsIn, rewritten, startingPlace, type System } from "./system.js";
// An integral M of f is carried by a hidden field I with level ends: L·I_xx + f − w·I(a) = 0, where the weight w has the
// integral 1. Integrating that gives I(a) = M. The matrix stays banded, on a ring and on the whole line too.

/** On a domain without end, an integrand must have died out within this many windows, to this part of its integral. */
const TAIL = { windows: 1000, part: 1e-8 };

/** The integral at the start. */
function startingValue(
  integrand: Expr,
  { scope, initials, window }: System,
  isBounded: boolean,
  source: Source,
): Complex {
  const initialOf = (expr: Expr): Expr =>
    substitute(expr, (leaf) => {
      if (leaf.kind === "at")
        return fixCoordinate(initialOf(leaf.args[0]), "space", startingPlace(leaf.args[1], initials));
      if (leaf.kind !== "field") return undefined;
      const data = nthSpaceDerivative(initials[leaf.field][leaf.dt] ?? ZERO, leaf.dx);
      return typeof leaf.place === "number" ? fixCoordinate(data, "space", leaf.place) : data;
    });
  const curve: Curve = { expr: fixCoordinate(initialOf(integrand), "time", 0), along: "space", key: source.key };
  const over = (from: number, to: number): Complex =>
    to > from
      ? sum(
          survey(curve, from, to, { tolerance: 1e-13, leastScale }).pieces.map((piece) =>
            new Complex(piece.re[0], piece.im[0]).mul(piece.to - piece.from),
          ),
        )
      : Complex.ZERO;
  const [from, to] = window.map((end) => startingPlace(end, initials));
  const leastScale = largestPart(sample(curve, evenPoints(from, to, 16)));
  if (isBounded) return over(from, to);
  const reach = TAIL.windows * scope.extent.space;
  const sides = scope.domain === "line" ? [1, -1] : [1];
  const beyond = (near: number, far: number): Complex =>
    sum(sides.map((side) => (side > 0 ? over(to + near, to + far) : over(from - far, from - near))));
  const value = over(from, to)
    .add(beyond(0, reach / 100))
    .add(beyond(reach / 100, reach / 2));
  const last = Math.max(
    ...sides.map((side) =>
      evaluator(curve.expr)
        .at(side > 0 ? to + reach : from - reach, 0)
        .abs(),
    ),
  );
  if (last * reach <= TAIL.part * Math.max(value.abs(), leastScale * (to - from))) return value;
  const message = `The integral in ${describe(source.text)} is over a domain without end, where its integrand does not die out. Give it limits, as in integral(f, ${scope.coordinates.space}, a, b).`;
  throw new HalflineError("bad-data", message, { key: source.key });
}

function weightOf({ scope, window: [left, right] }: System, isBounded: boolean): Expr {
  if (isBounded) return div(ONE, sub(right, left));
  const z = div(sub(SPACE, left), constant(scope.extent.space));
  const sides = scope.domain === "line" ? 1 : 2;
  return mul(constant(sides / scope.extent.space / Math.sqrt(Math.PI)), call("exp", neg(mul(z, z))));
}

/** Replaces the integrals of a system, the innermost first, by readings of hidden fields. */
export function withoutIntegrals(system: System, isBounded: boolean): System {
  const holder = relationsIn(system).find(({ relation }) => branches(relation).some(({ kind }) => kind === "reduce"));
  if (!holder) return system;
  const [{ scope, window }, { source }] = [system, holder];
  const integral = branches(holder.relation).find(({ kind }) => kind === "reduce") as Expr;
  if ("name" in integral && integral.name !== "integral") {
    const message = `${describe(source.text)} holds ${integral.name} over the window, which is for results and events alone. Use an integral, or a value at a place.`;
    throw new HalflineError("unsupported-equation", message, { key: source.key });
  }
  const [inner, ...limits] = integral.args;
  const isEnd = (limit: Expr, j: number): boolean =>
    (isBounded || (j === 0 && !scope.domain)) && isSamePlace(limit, window[j], scope);
  const [from = ONE, to = ZERO] = limits.map((limit, j) =>
    isEnd(limit, j) ? [ONE, ZERO][j] : call("step", sub(SPACE, limit)),
  );
  const integrand = operate("gate", sub(from, to), inner);
  const own = scope.fields.length;
  const value = readAt(field(own), scope.domain ? constant(scope.extent.space / Math.E) : window[0]);
  const relation = add(
    mul(constant(scope.extent.space), field(own, 2)),
    sub(integrand, mul(weightOf(system, isBounded), value)),
  );
  const levels = scope.domain
    ? []
    : ENDS.slice(0, isBounded ? 2 : 1).map((key) => ({ source: { ...source, key }, relation: field(own, 1) }));
  const rest = rewritten(system, (each) => substitute(each, (part) => (isSame(part, integral) ? value : undefined)));
  const extended = {
    ...rest,
    scope: { ...scope, fields: [...scope.fields, `integral ${own}`] },
    equations: [...rest.equations, { source, relation }],
    initials: [...system.initials, [constant(startingValue(integrand, system, isBounded, source))]],
    ends: [...rest.ends, ...levels],
  };
  return withoutIntegrals(extended, isBounded);
}
