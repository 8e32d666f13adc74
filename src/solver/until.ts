import { branches, fieldsIn, isLevel, isNonlocal, USES } from "../expression/tree.js";
import type { Until } from "../plan/plan.js";
import { typedOf, type Model } from "../problem/model.js";
import { checkPlaces, withRates } from "../problem/quantities.js";
import { readTest } from "../problem/tests.js";
import { Checks } from "../support/checks.js";
import type { Frame } from "../support/output.js";
import { describe } from "../support/wording.js";
import type { Run } from "./run.js";
import { readerOf } from "./shown.js";

const check: Checks = new Checks("invalid-option");

/** Reads "c(1, t) = 0.5", or the same with < or >, as the condition of `key`. */
export function readUntil(
  given: unknown,
  model: Model,
  key: string = "until",
  checks: Checks = key === "until" ? check : new Checks("invalid-problem"),
): Until {
  const { scope, equations } = typedOf(model);
  const example = `${scope.fields[0]}(${scope.origin.space + scope.extent.space}, ${scope.coordinates.time}) = 0.5`;
  if (typeof given !== "string") checks.mustBe(key, `a condition such as "${example}"`, given);
  const test = readTest({ text: given, key }, scope);
  const relation = withRates(
    test.relation,
    equations.map((each) => each.relation),
  );
  const refuse = (cause: string): never =>
    checks.fail(key, `The condition ${describe(given)} of "${key}" ${cause}, as in "${example}".`);
  if (!isLevel(relation)) refuse("must say where it reads each field");
  if (relation.uses & USES.rate)
    refuse(
      "holds a time derivative that the equations do not give outright. Write it in values and derivatives in space",
    );
  if (relation.uses === 0) refuse("never changes. Let it read a field");
  checkPlaces(relation, scope, key, checks);
  const valueIn = (frame: Required<Frame>, t: number): number => readerOf(model, frame, t)(relation).re;
  const isFar =
    branches(relation).some(isNonlocal) ||
    fieldsIn(relation).some(({ place }) => model.chart?.regions && place !== "anywhere");
  return { ...test, relation, valueIn: isFar ? valueIn : undefined };
}

const early = {
  /** An event in this first part of the wait for a stored time is early. */
  part: 0.1,
  /** The next try stores a time this part of the way to it, or of that wait if the event seemed to come at once. */
  before: 0.3,
  atOnce: 1e-4,
  /** No time is stored before this part of the whole. */
  least: 1e-12,
};

/**
 * A run takes up a sudden start in a time that suits the first stored time. If its event comes much earlier than that,
 * this gives a time to store before the event, so that another run finds it to its own relative accuracy.
 */
export function timeBeforeEvent({ hasMetEvent, time }: Run, times: readonly number[], end: number): number | undefined {
  const wait = times.find((t) => t > 0) ?? end;
  const earlier = early.before * Math.max(time, early.atOnce * wait);
  return hasMetEvent && time < early.part * wait && earlier > early.least * end ? earlier : undefined;
}
