import { expanded } from "../expression/differentiate.js";
import { parseRelation } from "../expression/parse.js";
import { located } from "../expression/scope.js";
import { fieldsIn, USES } from "../expression/tree.js";
import type { Request } from "../plan/plan.js";
import { isAt } from "../problem/conditions.js";
import type { Model } from "../problem/model.js";
import { Checks } from "../support/checks.js";
import { describe } from "../support/wording.js";
import type { Run } from "./run.js";

const check: Checks = new Checks("invalid-option");
const INEQUALITY = /[<>]=?|[≤≥]/g;

/** Reads "c(1, t) = 0.5", or the same with < or >. */
export function readUntil(given: unknown, { scope, window }: Model): Request["until"] {
  const example = `${scope.fields[0]}(${scope.origin.space + window}, ${scope.coordinates.time}) = 0.5`;
  if (typeof given !== "string") check.mustBe("until", `a condition such as "${example}"`, given);
  const marks = /(?<![<>])=/.test(given) ? [] : [...given.matchAll(INEQUALITY)];
  const mark = marks.length === 1 ? marks[0][0] : undefined;
  const relation = expanded(
    parseRelation({ text: mark ? given.replace(mark, "=".padEnd(mark.length)) : given, key: "until" }, scope),
  );
  const refuse = (cause: string): never =>
    check.fail("until", `The condition ${describe(given)} of "until" ${cause}, as in "${example}".`);
  const leaves = fieldsIn(relation);
  if (relation.uses & USES.space || leaves.some(({ place }) => place === undefined))
    refuse("must say where it reads each field");
  if (relation.uses & USES.rate) refuse("cannot hold a time derivative. Write it in values and derivatives in space");
  if (relation.uses === 0) refuse("never changes. Let it read a field");
  for (const { place } of leaves) {
    if (
      typeof place === "number" &&
      (place < 0 || place > window) &&
      !isAt(place, 0, scope) &&
      !isAt(place, window, scope)
    )
      refuse(`reads ${located(scope, "space", place)}, outside the window. Name a place inside it`);
  }
  return { relation, sense: mark ? (/[>≥]/.test(mark) ? 1 : -1) : 0 };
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
