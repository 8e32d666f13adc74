import type { Complex } from "complex.js";
import { format } from "../expression/format.js";
import { parseRelation } from "../expression/parse.js";
import { derivativeName, type Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import { add, constant, fieldsIn, fixCoordinate, mul, neg, type Expr } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import { describe, plural } from "../support/wording.js";
import { formatLinearPart, type Evolution } from "./equation.js";
import { addWeights, splitLinear } from "./linear.js";

/** The left end is `boundary`. */
export type End = "boundary" | "right";

/** Σ weights[d]·∂^d q = data(t). The last weight is 1, so a Dirichlet condition has just that one. */
export interface Condition {
  weights: Complex[];
  data: Expr;
}

/** The sign of the leading term decides which end gets the odd condition. */
export function conditionsNeeded({ order, linear }: Evolution, end: End): number {
  const leansLeft = order % 2 === 1 && linear[order].re * (order === 1 ? -1 : 1) > 0;
  const atLeft = Math.floor(order / 2) + (leansLeft ? 1 : 0);
  return end === "boundary" ? atLeft : order - atLeft;
}

function refuse(code: ErrorCode, key: string, message: string): never {
  throw new HalflineError(code, message, { key });
}

function readCondition(source: Source, place: number, scope: Scope): Condition & { field: number; text: string } {
  const relation = fixCoordinate(parseRelation(source, scope), "space", place);
  const text = describe(source.text);
  const leaves = fieldsIn(relation);
  const unsupported = (why: string): never =>
    refuse("boundary-conditions", source.key, `The boundary condition ${text} ${why}`);
  if (leaves.length === 0) unsupported(`names no field. Write it as "${scope.fields[0]} = …".`);
  const rate = leaves.find((leaf) => leaf.dt > 0);
  if (rate)
    unsupported(
      `holds ${format(rate, scope)}. Dynamic conditions are not supported; give the value or a space derivative.`,
    );
  const { field } = leaves[0];
  const other = leaves.find((leaf) => leaf.field !== field);
  if (other)
    unsupported(
      `couples ${scope.fields[field]} and ${scope.fields[other.field]}, which is not supported. Give each field its own conditions.`,
    );
  const { weights, rest } = splitLinear(relation, field);
  if (fieldsIn(rest).length > 0) {
    unsupported(
      `is nonlinear or has a variable coefficient, in ${format(rest, scope)}. Conditions must be linear, with constant coefficients.`,
    );
  }
  if (weights.length === 0) unsupported("says nothing: its field cancels. Check the coefficients.");
  return { field, text, weights, data: neg(rest) };
}

function normalized({ weights, data }: Condition): Condition {
  const scale = weights[weights.length - 1].inverse();
  return { weights: weights.map((weight) => weight.mul(scale)), data: mul(constant(scale), data) };
}

/** Equivalent conditions of distinct, rising orders; undefined if they are not independent. An end has at most two. */
function echelon(conditions: readonly Condition[]): Condition[] | undefined {
  const sorted = conditions.map(normalized).sort((a, b) => a.weights.length - b.weights.length);
  const [low, high] = sorted;
  if (sorted.length < 2 || low.weights.length < high.weights.length) return sorted;
  const weights = addWeights(low.weights, high.weights, high.weights[high.weights.length - 1].neg());
  return weights.length === 0 ? undefined : [normalized({ weights, data: add(low.data, neg(high.data)) }), high];
}

function countCure(given: readonly Condition[], needed: number, example: (d: number) => string): string {
  if (given.length > needed)
    return `Remove ${needed === 0 && given.length === 1 ? "it" : given.length - needed}${needed === 0 ? ": nothing enters through that end" : ""}.`;
  const free = range(0, needed + 1).filter((d) => !given.some(({ weights }) => weights.length === d + 1));
  const missing = needed - given.length;
  return `Add ${missing === 1 ? "one" : "two"}, such as ${free.slice(0, missing).map(example).join(" and ")}.`;
}

/** The conditions at one end, for each field. */
export function readConditions(
  sources: readonly Source[],
  end: End,
  evolutions: readonly Evolution[],
  scope: Scope,
): Condition[][] {
  const place = end === "boundary" ? 0 : scope.extent.space;
  const where = `${scope.coordinates.space} = ${place}`;
  const all = sources.map((source) => readCondition(source, place, scope));
  return evolutions.map((evolution, index) => {
    const given = all.filter(({ field }) => field === index);
    const needed = conditionsNeeded(evolution, end);
    if (given.length !== needed) {
      const cure = countCure(given, needed, (d) => `"${derivativeName(scope, index, d)} = 0"`);
      const count = `${plural(needed, "boundary condition")} at ${where}, and ${given.length} ${given.length === 1 ? "was" : "were"} given`;
      refuse("boundary-conditions", end, `${formatLinearPart(evolution, index, scope)} needs ${count}. ${cure}`);
    }
    const tooHigh = given.find(({ weights }) => weights.length > evolution.order);
    if (tooHigh) {
      const [used, highest] = [tooHigh.weights.length - 1, evolution.order - 1].map((d) =>
        derivativeName(scope, index, d),
      );
      refuse(
        "ill-posed",
        end,
        `The boundary condition ${tooHigh.text} is ill-posed here: ${used} is not below the order of the equation. Use derivatives up to ${highest}.`,
      );
    }
    const texts = given.map(({ text }) => text).join(" and ");
    return (
      echelon(given) ??
      refuse(
        "ill-posed",
        end,
        `The boundary conditions ${texts} are ill-posed: they are not independent, so they fix one quantity twice. Replace one.`,
      )
    );
  });
}
