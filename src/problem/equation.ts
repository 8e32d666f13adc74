import { expanded, partial } from "../expression/differentiate.js";
import { format } from "../expression/format.js";
import { parseRelation } from "../expression/parse.js";
import { derivativeName, type Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import { branches, fieldsIn, isNumber, USES, type Expr, type FieldExpr } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { bestPairing } from "../support/matching.js";
import { describe } from "../support/wording.js";

export const HIGHEST_ORDER = 4;
const HIGHEST_ORDER_ON_RING = 16;
const HIGHEST_TIME_ORDER = 2;

/** An equation, with the unknown that it evolves. */
export interface Equation {
  /** Left side minus right side: as it was typed, which tells what is conserved, and multiplied out. */
  typed: Expr;
  relation: Expr;
  source: Source;
  /** True for an unknown of time alone. */
  isUniform: boolean;
  /** The unknown's highest derivative in time; 0 if it has none. */
  timeOrder: number;
  /** N, the unknown's leading derivative in space, which needs N conditions; and the equation that holds it. */
  order: number;
  carrier: number;
  /** The fields whose leading derivatives are coupled with this one's, itself included. */
  block: number[];
}

function outsideClass(key: string, message: string): never {
  throw new HalflineError("unsupported-equation", message, { key });
}

/** The derivatives of fields at the running x that an expression holds, each once. */
export function leavesOf(relation: Expr): FieldExpr[] {
  const leaves = fieldsIn(relation).filter(({ place }) => typeof place !== "number");
  return [...new Map(leaves.map((leaf) => [`${leaf.field} ${leaf.dx} ${leaf.dt}`, leaf])).values()];
}

/** The highest derivative of a field in an expression; −∞ if it does not hold the field. */
export function highest(relation: Expr, field: number, along: "dx" | "dt"): number {
  return Math.max(...leavesOf(relation).flatMap((leaf) => (leaf.field === field ? [leaf[along]] : [])));
}

export function checkOrders(relation: Expr, { key }: Source, scope: Scope): void {
  if (branches(relation).length > LIMITS.expressionSize) {
    const message = `The ${key} passes the limit of ${LIMITS.expressionSize} operations. Simplify it.`;
    throw new HalflineError("limit", message, { key });
  }
  for (const leaf of fieldsIn(relation)) {
    const name = format(leaf, scope);
    const most = scope.domain === "periodic" ? HIGHEST_ORDER_ON_RING : HIGHEST_ORDER;
    const hint =
      scope.domain === "periodic" ? "" : ` On a ring, with domain: "periodic", it is ${HIGHEST_ORDER_ON_RING}.`;
    if (leaf.dx > most) outsideClass(key, `${name} is of order ${leaf.dx}; the limit is ${most}.${hint}`);
    if (leaf.dt > HIGHEST_TIME_ORDER)
      outsideClass(
        key,
        `${name} is of order ${leaf.dt} in time; the limit is ${HIGHEST_TIME_ORDER}. Write it as a system.`,
      );
  }
}

function checkRate({ relation, source, timeOrder }: Equation, field: number, scope: Scope): void {
  for (const leaf of leavesOf(relation)) {
    if (leaf.field !== field || leaf.dt === 0 || leaf.dt < timeOrder) continue;
    const rate = format(leaf, scope);
    if (highest(partial(relation, leaf), field, "dt") >= timeOrder)
      outsideClass(source.key, `The equation is not linear in ${rate}. Rearrange it as ${rate} = ….`);
  }
}

/** Refuses an equation whose time derivative is typed, but has lost its coefficient. */
function refuseUnpaired(sources: readonly Source[], scope: Scope): never {
  const texts = sources.map(({ text }) => describe(text)).join(", ");
  outsideClass(
    sources[0].key,
    `${texts} cannot be solved for ${scope.fields.join(", ")}: an unknown cancels or is missing. Check the parameters.`,
  );
}

/** Fields share a block if their equations hold each other's derivatives at orders that add up to their own. */
function blocksOf(equations: readonly Omit<Equation, "block">[]): number[][] {
  const labels = range(0, equations.length);
  const orderIn = (j: number, field: number): number => highest(equations[j].relation, field, "dx");
  equations.forEach((a, j) =>
    equations.forEach((b, f) => {
      const isMutual = a.order + b.order > 0 && orderIn(j, f) + orderIn(f, j) >= a.order + b.order && orderIn(j, f) > 0;
      const isCarried = a.order === 1 && b.order === 1 && (orderIn(j, f) > 0 || highest(a.relation, f, "dt") > 0);
      if (a.isUniform || b.isUniform || !(isMutual || isCarried || b.carrier === j)) return;
      const [from, to] = [labels[f], labels[j]];
      labels.forEach((label, k) => (labels[k] = label === from ? to : label));
    }),
  );
  return labels.map((label) => range(0, labels.length).filter((field) => labels[field] === label));
}

export function readEquations(sources: readonly Source[], scope: Scope): Equation[] {
  const parsed = sources.map((source) => {
    const typed = parseRelation(source, scope);
    checkOrders(expanded(typed), source, scope);
    return { source, typed, relation: expanded(typed) };
  });
  return pairedWithUnknowns(parsed, scope);
}

/** Pairs equations with the unknowns: once by their derivatives in time, and once in space. */
export function pairedWithUnknowns(
  parsed: readonly Pick<Equation, "source" | "typed" | "relation">[],
  scope: Scope,
): Equation[] {
  const [fields, sources] = [range(0, parsed.length), parsed.map(({ source }) => source)];
  const isUniform = (field: number): boolean => scope.ofTimeAlone.includes(scope.fields[field]);
  const pair = (list: typeof parsed, first: "dx" | "dt", second: "dx" | "dt"): number[] => {
    const weightOf = ({ relation }: (typeof parsed)[number], j: number, field: number): number =>
      isUniform(j) !== isUniform(field)
        ? -Infinity
        : 1e4 * highest(relation, field, first) + (j === field ? 1 : 0) + 100 * highest(relation, field, second);
    const columns = bestPairing(list.map((each, j) => fields.map((field) => weightOf(each, j, field))));
    return columns ? fields.map((field) => columns.indexOf(field)) : refuseUnpaired(sources, scope);
  };
  const ordered = pair(parsed, "dt", "dx").map((j) => parsed[j]);
  if (
    !(scope.isSteady || ordered.some(({ relation }) => relation.uses & USES.rate)) ||
    ordered.some(({ relation }) => isNumber(relation, 0))
  )
    outsideClass("equation", `The coefficient of ${derivativeName(scope, 0, 0, 1)} is zero. Check the parameters.`);
  const carriers = pair(ordered, "dx", "dt");
  const equations = ordered.map((each, field) => ({
    ...each,
    isUniform: isUniform(field),
    timeOrder: highest(each.relation, field, "dt"),
    order: highest(ordered[carriers[field]].relation, field, "dx"),
    carrier: carriers[field],
  }));
  const blocks = blocksOf(equations);
  const result = equations.map((each, field): Equation => ({ ...each, block: blocks[field] }));
  result.forEach((each, field) => checkRate(each, field, scope));
  return result;
}
