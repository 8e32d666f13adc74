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
import { sample, type Curve } from "./pieces.js";
import { survey } from "./scan.js";
import { FAR_END, isSamePlace, relationsIn, rewritten, startingPlace, type System } from "./system.js";
// An integral M of f is carried by a hidden field I, so that the matrix stays banded. With a left end, I_x = f from
// I = 0 there, and M is the value at the other end. A ring and the whole line have no such end. There I is level far
// away, and L·I_xx + f − w·I(a) = 0 with a weight w whose integral is 1. Integrating that gives M = I(a).

/** On a domain without end, an integrand must have died out within this many windows, to this `part` of its integral. It is followed until it is `faint`. */
const TAIL = { windows: 1000, part: 1e-8, faint: 1e-11 };

/** The integral at the start, and how far beyond the window its integrand matters. */
function startingValue(
  integrand: Expr,
  { scope, initials, window }: System,
  isBounded: boolean,
  source: Source,
): { value: Complex; tail: number } {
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
  if (isBounded) return { value: over(from, to), tail: 0 };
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
  if (last * reach <= TAIL.part * Math.max(value.abs(), leastScale * (to - from))) {
    let tail = reach / 2;
    while (
      tail > scope.extent.space / 4 &&
      beyond(tail / 2, tail).abs() <= TAIL.faint * Math.max(value.abs(), leastScale * (to - from))
    )
      tail /= 2;
    return { value, tail };
  }
  const message = `The integral in ${describe(source.text)} is over a domain without end, where its integrand does not die out. Give it limits, as in integral(f, ${scope.coordinates.space}, a, b).`;
  throw new HalflineError("bad-data", message, { key: source.key });
}

function weightOf({ scope: { domain, extent } }: System): Expr {
  const z = div(SPACE, constant(extent.space));
  return div(
    domain === "periodic" ? ONE : div(call("exp", neg(mul(z, z))), constant(Math.sqrt(Math.PI))),
    constant(extent.space),
  );
}

/** A first guess of the shape of a running integral, from 0 at the left end to 1 at the other. */
function rising({ scope, window, initials }: System, isBounded: boolean): Expr {
  const [from, to] = window.map((end) => startingPlace(end, initials));
  const z = div(sub(SPACE, constant(from)), constant(to - from || scope.extent.space));
  return isBounded ? z : call("tanh", z);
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
  const start = startingValue(integrand, system, isBounded, source);
  const value = readAt(
    field(own),
    scope.domain ? constant(scope.extent.space / Math.E) : isBounded ? window[1] : constant(FAR_END),
  );
  const relation = scope.domain
    ? add(mul(constant(scope.extent.space), field(own, 2)), sub(integrand, mul(weightOf(system), value)))
    : sub(field(own, 1), integrand);
  const ends = scope.domain ? [] : [{ source: { ...source, key: "boundary" }, relation: field(own) }];
  const rest = rewritten(system, (each) => substitute(each, (part) => (isSame(part, integral) ? value : undefined)));
  const extended = {
    ...rest,
    scope: { ...scope, fields: [...scope.fields, `integral ${own}`] },
    equations: [...rest.equations, { source, relation }],
    initials: [
      ...system.initials,
      [scope.domain ? constant(start.value) : mul(constant(start.value), rising(system, isBounded))],
    ],
    tail: isBounded ? undefined : Math.max(system.tail ?? 0, start.tail),
    ends: [...rest.ends, ...ends],
  };
  return withoutIntegrals(extended, isBounded);
}
