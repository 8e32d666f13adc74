import { nthSpaceDerivative } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import type { DataSource } from "../expression/functions.js";
import type { Scope } from "../expression/scope.js";
import { constant, data, fixCoordinate, SPACE, substitute, type Expr } from "../expression/tree.js";
import { Checks } from "../support/checks.js";
import { interpolationOn } from "../support/interpolation.js";
import { brief } from "../support/wording.js";
import type { LastState, NodeValues, Snapshot } from "./snapshot.js";

const check: Checks = new Checks("invalid-problem");

/** The polynomial through the nearest nodes is smooth to about this part of a field, however accurate the nodes are. */
const LEAST_NOISE = 1e-7;

/** A node within this part of the period of the seam is on it. */
const SEAM = 1e-12;

/** Values at rising nodes, joined by polynomials, and level beyond the last node, as before the first on the whole line. */
export function gridSource(
  name: string,
  nodes: Float64Array,
  { re, im }: NodeValues,
  error: number = 0,
  scale: number = 0,
): DataSource {
  const last = nodes.length - 1;
  return {
    name,
    isComplex: im !== undefined,
    grid: { nodes, scale, noise: Math.max(LEAST_NOISE, Math.min(error, 1e-3)) },
    evaluate(at, order, part) {
      const values = (part === "im" && im) || re;
      if (at > nodes[last] || last === 0) return order === 0 ? values[last] : 0;
      if (at < nodes[0] && nodes[0] < 0) return order === 0 ? values[0] : 0;
      const { first, weights } = interpolationOn(nodes, at, order);
      let total = order === 0 ? values[first] : 0;
      for (let j = 1; j < weights.length; j++) total += weights[j] * (values[first + j] - values[first]);
      return total;
    },
  };
}

/** Gives an unknown's value (dt = 0) or rate (dt = 1) at the start, as an expression in x; undefined if there is none. */
export type StateData = (name: string, dt: number) => Expr | undefined;

/** The data of a state whose nodes count from `origin`, in a problem whose window starts at `start`. */
export function stateData(
  state: Omit<LastState, "hasRightEnd">,
  origin: number,
  { origin: { space: start }, extent, domain }: Scope,
): StateData {
  const period = extent.space;
  const shifted = state.x.map((x) => x + (origin - start));
  // On a ring the nodes of one period are repeated to both sides.
  const isKept = (_: number, n: number): boolean => shifted[n] > -SEAM * period && shifted[n] < (1 - SEAM) * period;
  const continued = (values: number[], shift: number = 0): number[] =>
    domain === "periodic"
      ? [-shift, 0, shift].flatMap((by) => values.filter(isKept).map((value) => value + by))
      : values;
  const nodes = Float64Array.from(continued(shifted, period));
  return (name, dt) => {
    const named = dt === 0 ? state.values : state.rates;
    if (!Object.hasOwn(named, name)) return undefined;
    const { re, im } = named[name];
    if (re.every((value, n) => value === re[0] && im?.[n] === im?.[0]))
      return constant({ re: re[0], im: im?.[0] ?? 0 });
    // A rate may be passing through zero. Its size is at least that of its field over the time of the run.
    const scale = (state.scales?.[name] ?? 0) / extent.time ** dt;
    return data(
      gridSource(`${name} ${dt}`, nodes, { re: continued(re), im: im && continued(im) }, state.error, scale),
      SPACE,
      extent.space,
    );
  };
}

/** Refuses a snapshot that does not cover the domain of a problem. */
export function checkCoverage(snapshot: Snapshot, { origin, extent, domain }: Scope, hasRightEnd: boolean): void {
  const [from, to] = [
    !snapshot.hasRightEnd && snapshot.x[0] < 0 ? -Infinity : snapshot.origin,
    snapshot.hasRightEnd ? snapshot.origin + snapshot.x[snapshot.x.length - 1] : Infinity,
  ];
  const [start, end] = [
    domain === "line" ? -Infinity : origin.space,
    hasRightEnd ? origin.space + extent.space : Infinity,
  ];
  const slack = 1e-12 * (extent.space + Math.abs(origin.space));
  if (start >= from - slack && end <= to + slack) return;
  const span = (low: number, high: number): string =>
    low === -Infinity ? "on the whole line" : `from ${brief(low)} ${high < Infinity ? `to ${brief(high)}` : "on"}`;
  check.fail(
    "initial",
    `The solution in "initial" is known ${span(from, to)}, and this problem needs it ${span(start, end)}. Give both the same "window" and ends.`,
  );
}

/** An expression in the unknowns of a model, as one in x alone: its value in the state `before`, at the time t. */
export function valueIn(expr: Expr, scope: Scope, before: StateData, t: number): Expr {
  const replaced = substitute(expr, (leaf) => {
    if (leaf.kind !== "field") return undefined;
    const own = leaf.dt < 2 ? before(scope.fields[leaf.field], leaf.dt) : undefined;
    if (!own) check.fail("set", `${format(leaf, scope)} cannot be read here. Use values and derivatives in space.`);
    const slope = nthSpaceDerivative(own, leaf.dx);
    return typeof leaf.place === "number" ? constant(evaluator(slope).at(leaf.place, 0)) : slope;
  });
  return fixCoordinate(replaced, "time", t);
}
