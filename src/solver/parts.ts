import { Complex } from "complex.js";
import { partial } from "../expression/differentiate.js";
import { format } from "../expression/format.js";
import { parseExpression } from "../expression/parse.js";
import { pointFunction } from "../expression/pointwise.js";
import {
  add,
  constant,
  div,
  field,
  fieldsIn,
  isNumber,
  mul,
  neg,
  ONE,
  total,
  USES,
  type Expr,
} from "../expression/tree.js";
import { highest } from "../problem/equation.js";
import type { Jet } from "../problem/initial.js";
import { splitLinear } from "../problem/linear.js";
import { splitOnAnyDomain, type Model } from "../problem/model.js";
import type { SplitModel } from "../problem/split.js";
import { SCHEMES, type PartsScheme, type SplittingScheme } from "../splitting/schemes.js";
import { faultOf, stagesOf, type Part, type Splitting, type Stage } from "../splitting/stages.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { Checks, isRecord } from "../support/checks.js";
import { sum } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";

const check: Checks = new Checks("invalid-option");

/** The parts of a right-hand side: each a formula, or for a system a formula for each field that it changes. */
export type Split = readonly (string | readonly string[] | Readonly<Record<string, string>>)[];

const MOST_PARTS = 8;
/** Parts sum to the right-hand side if they do so to this part of their sizes, in so many states. */
const SUM = { rounding: 1e-10, states: 6 };

const linearRate = (linear: readonly Complex[], own: number): Expr =>
  total(linear.map((c, d) => mul(constant(c), field(own, d))));

/** F and the linear part. */
const usualPartsOf: (model: SplitModel) => Part[] = perObject(({ fields }) => [
  { rates: fields.map(({ rest }) => rest) },
  { rates: fields.map(({ linear }, own) => linearRate(linear, own)), linear: fields.map(({ linear }) => linear) },
]);

function readRates(given: unknown, { scope }: SplitModel): Expr[] {
  const { fields } = scope;
  const texts = isRecord(given)
    ? fields.map((name) => check.record("split", given, fields)[name] ?? "0")
    : [given].flat();
  if (texts.length !== fields.length || texts.some((text) => typeof text !== "string" && text !== 0))
    check.mustBe(
      "split",
      fields.length > 1
        ? `a list of parts, each a record of formulas by field, as { ${fields[0]}: "…" }`
        : "a list of formulas",
      given,
    );
  return texts.map((text) => {
    const rate = parseExpression({ text: String(text), key: "split" }, scope);
    if (fieldsIn(rate).some(({ dt, place }) => dt > 0 || place !== undefined))
      check.fail("split", `The part ${describe(text)} must hold only the fields and their derivatives in space.`);
    return rate;
  });
}

/** Whether two sums of terms agree in some states of no special value. */
function agree(left: readonly Expr[], right: Expr, { window, time }: SplitModel): boolean {
  const functions = [...left, neg(right)].map((expr) => pointFunction(expr, true));
  const results = range(1, SUM.states + 1).map((j) => {
    const share = (seed: number): number => (j * Math.SQRT2 + seed * Math.E) ** 2 % 1;
    const jet: Jet = ({ field: own, dx }) => ({ re: 0.2 + share(2 + 20 * own + dx), im: 0 });
    const values = functions.map((f) => f(window * share(0), time * share(1), jet));
    return sum(values).abs() / values.reduce((size, value) => size + value.abs(), Number.MIN_VALUE);
  });
  return results.some(Number.isFinite) && results.every((miss) => !(miss > SUM.rounding));
}

/** Reads the user's parts. They may sum to q_t, or to the left side as it was typed, such as i*q_t. */
function readParts(given: unknown, model: Model, split: SplitModel): Part[] {
  if (!Array.isArray(given) || given.length < 2 || given.length > MOST_PARTS)
    check.mustBe("split", `a list of 2 to ${MOST_PARTS} parts, such as ["q_xx", "q*(1 - q)"]`, given);
  const typed = given.map((part) => readRates(part, split));
  const factors = split.fields.map(({ linear, rest, name }, own) => {
    const rate = add(linearRate(linear, own), rest);
    const mass = partial(model.equations[own].relation, { field: own, dx: 0, dt: 1 });
    const factor = [ONE, div(ONE, mass), div(constant(-1), mass)].find((each) =>
      agree(
        typed.map((rates) => mul(each, rates[own])),
        rate,
        split,
      ),
    );
    if (factor) return factor;
    const whole = `${name}_${model.scope.coordinates.time} = ${format(rate, model.scope)}`;
    return check.fail(
      "split",
      `The parts in "split" do not sum to the right-hand side of ${whole}. Check their signs and terms.`,
    );
  });
  return typed.map((own) => {
    const rates = own.map((rate, j) => mul(factors[j], rate));
    const splits = rates.map((rate, j) => splitLinear(rate, j));
    const isLinear = splits.every(({ rest }) => isNumber(rest, 0));
    return {
      rates,
      linear: isLinear ? splits.map(({ weights }) => (weights.length > 0 ? weights : [Complex.ZERO])) : undefined,
    };
  });
}

/** The parts that hold a leading derivative. An explicit step cannot take those. */
function leadingParts(parts: readonly Part[], { fields, scope }: SplitModel): number[] {
  const least = scope.domain === "periodic" ? 2 : 1;
  const holds = ({ rates }: Part): boolean =>
    rates.some((rate, own) => fields[own].order >= least && highest(rate, own, "dx") >= fields[own].order);
  return range(0, parts.length).filter((j) => holds(parts[j]));
}

function clockOf(parts: readonly Part[], stages: readonly Stage[], split: SplitModel): number {
  const leading = leadingParts(parts, split);
  if (leading.some((j) => !parts[j].linear))
    check.fail(
      "split",
      'In "split", a part with the leading derivative must be linear with constant coefficients. Move its other terms to another part.',
    );
  const all = range(0, parts.length);
  if (split.scope.domain === "periodic") {
    const timeless = all.filter((j) => !parts[j].rates.some(({ uses }) => uses & USES.time));
    const isReal = (j: number): boolean => stages.every(({ part, weight }) => part !== j || weight.im === 0);
    const linear = timeless.filter((j) => parts[j].linear);
    return (
      linear.find(isReal) ??
      timeless.find(isReal) ??
      timeless[0] ??
      check.fail(
        "split",
        `Every part in "split" holds ${split.scope.coordinates.time}, and time must advance in one that does not. Add the part "0".`,
      )
    );
  }
  const clock = leading[0] ?? all.find((j) => parts[j].linear);
  if (leading.length > 1 || clock === undefined)
    check.fail(
      "split",
      'With a boundary, one linear part of "split" must hold all leading derivatives, since the conditions belong to it. Join them.',
    );
  return clock;
}

/** A scheme applied to the user's parts, or else to F and the linear part. Refuses one that does not suit them. */
export function splittingOf(scheme: SplittingScheme | PartsScheme, given: unknown, model: Model): Splitting {
  const split = splitOnAnyDomain("A splitting scheme", model);
  const parts = given === undefined ? usualPartsOf(split) : readParts(given, model, split);
  if ("parts" in scheme && scheme.parts.length !== parts.length)
    check.fail(
      "method",
      `The scheme has weights for ${scheme.parts.length} parts, and there are ${parts.length}. List as many in "split".`,
    );
  const applied = (each: typeof scheme): Splitting => {
    const stages = stagesOf(each, parts.length, given !== undefined);
    return {
      order: each.order,
      name: each.name,
      parts,
      stages,
      clock: given === undefined ? 1 : clockOf(parts, stages, split),
    };
  };
  const splitting = applied(scheme);
  const fault = faultOf(splitting, split);
  if (!fault) return splitting;
  const suited = Object.entries(SCHEMES).filter(([, other]) => !faultOf(applied(other), split));
  const best = Math.min(scheme.order, Math.max(...suited.map(([, { order }]) => order)));
  const names = [
    ...suited.flatMap(([name, { order }]) => (order >= best ? name : [])),
    ...(given === undefined ? ["adams"] : []),
  ];
  const message = `The scheme ${scheme.name ?? "given"} ${fault}. Use ${names.join(" or ")}.`;
  throw new HalflineError("unsuitable-method", message, { key: "method" });
}

/** The model whose linear part is the one that a splitting gives the boundary, and whose F is all the others. */
export function withOwnParts({ parts, clock }: Splitting, model: SplitModel): SplitModel {
  if (parts === usualPartsOf(model)) return model;
  const fields = model.fields.map((own, j) => ({
    ...own,
    linear: (parts[clock].linear as Complex[][])[j],
    rest: total(parts.flatMap(({ rates }, index) => (index === clock ? [] : rates[j]))),
  }));
  return { ...model, fields };
}
