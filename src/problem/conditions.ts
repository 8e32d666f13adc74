import { partial } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { derivativeName, located, type Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import {
  branches,
  div,
  field,
  fieldsIn,
  fixCoordinate,
  isNumber,
  neg,
  ONE,
  plane,
  substitute,
  USES,
  withoutFields,
  ZERO,
  type Expr,
} from "../expression/tree.js";
import { evenPoints, range } from "../support/arrays.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import { fillPlaces } from "../support/matching.js";
import { describe, plural } from "../support/wording.js";
import { checkOrders, highest, leavesOf, type Equation } from "./equation.js";
import { initialJet, type Initials } from "./initial.js";
import { needAt, type End, type Need } from "./needs.js";
import { blocksIn, termsOf, type Point } from "./symbol.js";

/** Left side minus right side, with its text. */
export interface Typed {
  relation: Expr;
  source: Source;
}

/** A relation that is zero at an end. Its fields are read there, unless they name another place. */
export interface Relation extends Typed {
  end: End;
}

export interface Condition extends Relation {
  /** The field whose ghosts it gives, and its highest derivative in space of that field. */
  field: number;
  order: number;
  /** For a linear condition on one field: what it makes of that derivative, if the lower ones are zero. */
  datum?: Expr;
  /**
   * Set for q_x = 0 where the diffusivity vanishes with the slope; `mild` if it does so as a root. The field has a cusp there,
   * and is continued evenly, as on an axis.
   */
  cusp?: "sharp" | "mild";
}

/** All that holds at one end. */
export interface Boundary {
  conditions: Condition[];
  needs: Need[];
}

/** The state at an end is sampled at this many times, to see which way characteristics cross it. */
const SAMPLED_TIMES = 8;
/** Places closer than this part of the window are the same. */
const SAME_PLACE = 1e-12;

/** In choosing the field of a condition, each term of another field counts as this many orders against. */
const HOLDS_OTHERS = 5;

function refuse(code: ErrorCode, key: string, message: string): never {
  throw new HalflineError(code, message, { key });
}

export function placeOf(end: End, scope: Scope): number {
  return end === "boundary" ? 0 : scope.extent.space;
}

export function isAt(place: unknown, x: number, scope: Scope): boolean {
  return (
    typeof place === "number" && Math.abs(place - x) <= SAME_PLACE * (scope.extent.space + Math.abs(scope.origin.space))
  );
}

/** A relation with its coordinate fixed at an end, and the fields that name that end read as plain ones. */
export function movedTo(end: End, relation: Expr, scope: Scope): Expr {
  const x = placeOf(end, scope);
  return substitute(fixCoordinate(relation, "space", x), (expr) =>
    expr.kind === "field" && isAt(expr.place, x, scope) ? field(expr.field, expr.dx, expr.dt) : undefined,
  );
}

/** Reads a condition. One that names only the other end, as u(1, t) = 0 may, belongs there. */
export function relationOf({ relation, source }: Typed, scope: Scope): Relation {
  checkOrders(relation, source, scope);
  const places = fieldsIn(relation).flatMap(({ place }) => (place === "anywhere" ? [] : [place]));
  const [listed, other]: End[] = source.key === "right" ? ["right", "boundary"] : ["boundary", "right"];
  const isNamed = (end: End): boolean => places.some((place) => isAt(place, placeOf(end, scope), scope));
  const text = `The boundary condition ${describe(source.text)}`;
  if (places.length === 0)
    refuse("boundary-conditions", source.key, `${text} names no field. Write it as "${scope.fields[0]} = …".`);
  const end = places.includes(undefined) || isNamed(listed) ? listed : other;
  if (end === other && !isNamed(other)) {
    const ends = [0, scope.extent.space].map((x) => located(scope, "space", x)).join(" and ");
    refuse(
      "boundary-conditions",
      source.key,
      `${text} is at ${located(scope, "space", places[0] as number)}, which is not an end. The ends are ${ends}; move it, or change "window".`,
    );
  }
  const moved = movedTo(end, relation, scope);
  const local = substitute(moved, (leaf) =>
    leaf.kind === "field" && leaf.place !== undefined ? plane("elsewhere") : undefined,
  );
  if (termsOf(local).every(({ slope }) => isNumber(slope, 0)))
    refuse("boundary-conditions", source.key, `${text} says nothing: its field cancels. Check the coefficients.`);
  return { relation: moved, source, end };
}

function conditionOn(own: number, { relation, source, end }: Relation): Condition {
  const order = Math.max(0, highest(relation, own, "dx"));
  const terms = termsOf(relation).filter(({ leaf }) => leaf.place === undefined);
  const isLinear = terms.every(({ leaf, slope }) => leaf.field === own && leaf.dt === 0 && !(slope.uses & USES.field));
  const leading = terms.find(({ leaf, slope }) => leaf.dx === order && !isNumber(slope, 0));
  return {
    relation,
    source,
    end,
    field: own,
    order,
    datum: isLinear && leading ? div(neg(withoutFields(relation)), leading.slope) : undefined,
  };
}

/** The initial state at an end at a few times, and then the same with the values that conditions give it. */
function statesAt(end: End, relations: readonly Relation[], initials: Initials, scope: Scope): Point[] {
  const x = placeOf(end, scope);
  const jet = initialJet(initials, x);
  const plain = evenPoints(0, scope.extent.time, SAMPLED_TIMES).map((t) => ({ x, t, jet }));
  const values = relations
    .map((each) => conditionOn(leavesOf(each.relation)[0].field, each))
    .filter(({ order }) => order === 0);
  const driven = plain.map(({ t }): Point => ({
    x,
    t,
    jet: (leaf) => {
      const datum = leaf.dx + leaf.dt === 0 ? values.find((each) => each.field === leaf.field)?.datum : undefined;
      return datum ? evaluator(datum).at(x, t) : jet(leaf);
    },
  }));
  return [...plain, ...driven];
}

function refuseCount(
  need: Need,
  given: readonly Relation[],
  end: End,
  equations: readonly Equation[],
  scope: Scope,
): never {
  const { block, least, most, reason } = need;
  const needed = given.length < least ? least : most;
  const unused = range(0, needed + 1)
    .flatMap((dx) => block.map((each) => ({ each, dx })))
    .filter(({ each, dx }) => !given.some(({ relation }) => highest(relation, each, "dx") === dx));
  const examples = unused
    .slice(0, needed - given.length)
    .map(({ each, dx }) => `"${derivativeName(scope, each, dx)} = 0"`);
  const cure =
    given.length < least
      ? `Add ${examples.length === 1 ? "one" : examples.length}, such as ${examples.join(" and ")}.`
      : `Remove ${needed === 0 && given.length === 1 ? "it" : given.length - needed}${needed === 0 ? ": nothing enters through that end" : ""}.`;
  const elsewhere =
    end === "boundary" && given.length === 0
      ? ' If there is no end there, give domain: "line", or domain: "periodic" for a ring.'
      : "";
  const subject = block.map((each) => describe(equations[each].source.text)).join(" with ");
  const count = `${plural(needed, "boundary condition")} at ${located(scope, "space", placeOf(end, scope))}, since ${reason}`;
  refuse(
    "boundary-conditions",
    end,
    `${subject} needs ${count}, and ${given.length} ${given.length === 1 ? "was" : "were"} given. ${cure}${elsewhere}`,
  );
}

/** One entry for each condition that a block can take, naming a field; those that it must have come first. */
export function slotsOf({ block, most }: Need, equations: readonly Equation[]): number[] {
  const even = block.flatMap((each) => new Array<number>(Math.floor(equations[each].order / 2)).fill(each));
  return [...even, ...block.filter((each) => equations[each].order % 2 === 1)].slice(0, most);
}

/** Refuses a condition that the order of the equation or an axis rules out. False for one that an axis implies. */
function isNeeded(condition: Condition, need: Need, equations: readonly Equation[], scope: Scope): boolean {
  const { field: own, order, source, end, datum, relation } = condition;
  const text = `The boundary condition ${describe(source.text)}`;
  const total = need.block.reduce((sum, each) => sum + equations[each].order, 0);
  if (order >= (need.block.length > 1 ? total : equations[own].order)) {
    const [used, top] = [order, equations[own].order - 1].map((dx) => derivativeName(scope, own, dx));
    const other = `or write the equation's other terms in its place, as in "${derivativeName(scope, own, 0, 1)} = 0"`;
    refuse(
      "ill-posed",
      end,
      `${text} is ill-posed here: ${used} is not below the order of the equation. Use derivatives up to ${top}, ${other}.`,
    );
  }
  if (need.singularity !== "axis") return true;
  const isZero = isNumber(
    substitute(relation, (expr) => (expr.kind === "field" && expr.dx % 2 === 1 ? ZERO : undefined)),
    0,
  );
  if (isZero || (order === 0 && datum && isNumber(datum, 0))) return !isZero;
  refuse(
    "ill-posed",
    end,
    `${text} stands on an axis, where a finite solution can take no value or flux of its own. Leave it out, or start the window at a small radius, as in "window": [0.01, 1].`,
  );
}

/** Checks the conditions at one end against what the equations need, and gives each its field. */
export function boundaryOf(
  end: End,
  relations: readonly Relation[],
  equations: readonly Equation[],
  initials: Initials,
  scope: Scope,
): Boundary {
  const states = statesAt(end, relations, initials, scope);
  const needs = blocksIn(equations).map((block) =>
    needAt(equations, block, end, states, states.length / 2, scope.extent.space),
  );
  const slots = needs
    .flatMap((need) => slotsOf(need, equations).map((own, j) => ({ need, own, isRequired: j < need.least })))
    .sort((a, b) => Number(b.isRequired) - Number(a.isRequired));
  const holds = ({ relation }: Relation, { block }: Need): boolean =>
    block.some((each) => highest(relation, each, "dx") >= 0);
  // A slot takes first a condition on its own field alone, and of those on several, one with its highest derivative.
  const fit = ({ relation }: Relation, own: number): number =>
    Math.max(-1, highest(relation, own, "dx")) -
    HOLDS_OTHERS * leavesOf(relation).filter((leaf) => leaf.field !== own).length;
  const slotOf = fillPlaces(
    slots.map(({ need, own }) =>
      range(0, relations.length)
        .filter((j) => holds(relations[j], need))
        .sort((a, b) => fit(relations[b], own) - fit(relations[a], own)),
    ),
  );
  const filled = new Set(slotOf.values());
  const stray = relations.find((_, j) => !slotOf.has(j));
  const wanting = slots.find(({ isRequired }, j) => isRequired && !filled.has(j))?.need;
  const atFault = wanting ?? (stray && needs.find((need) => holds(stray, need)));
  if (atFault) {
    const given = relations.filter((each, j) =>
      slotOf.has(j) ? slots[slotOf.get(j) as number].need === atFault : holds(each, atFault),
    );
    refuseCount(atFault, given, end, equations, scope);
  }
  const taken = new Set([...filled].map((j) => slots[j].own));
  const conditions = relations.flatMap((each, j) => {
    const { need, own: slot } = slots[slotOf.get(j) as number];
    // In a first-order system any field may take a condition, and it is best the one that the condition is on.
    const named = new Set(leavesOf(each.relation).map((leaf) => leaf.field));
    const [sole] = named;
    const isFree = need.characteristics && named.size === 1 && need.block.includes(sole) && !taken.has(sole);
    const own = isFree ? sole : slot;
    if (isFree) taken.add(sole).delete(slot);
    const condition = conditionOn(own, each);
    const { relation, order } = equations[own];
    const isShut =
      order === 2 &&
      condition.order === 1 &&
      leavesOf(each.relation).every(({ dx }) => dx === 1) &&
      isNumber(condition.datum ?? ONE, 0);
    const level = substitute(partial(relation, { field: own, dx: 2, dt: 0 }), (leaf) =>
      leaf.kind === "field" && leaf.dx > 0 ? ZERO : undefined,
    );
    // A power below 1 leaves no number there.
    const isRoot = branches(level).some((part) => part.kind === "constant" && !part.value.isFinite());
    const cusp: Condition["cusp"] = !isShut ? undefined : isRoot ? "mild" : isNumber(level, 0) ? "sharp" : undefined;
    return isNeeded(condition, need, equations, scope) ? [{ ...condition, cusp }] : [];
  });
  return { conditions, needs };
}

/** Whether a condition reads its fields at the right end alone. */
export function namesRightEnd(relation: Expr, scope: Scope): boolean {
  const leaves = fieldsIn(relation).filter(({ place }) => place !== "anywhere");
  return leaves.length > 0 && leaves.every(({ place }) => isAt(place, scope.extent.space, scope));
}
