import { Complex } from "complex.js";
import type { Scope } from "../expression/scope.js";
import { compile, opening, type Model } from "../problem/model.js";
import { numberFor } from "../problem/names.js";
import { ENDS } from "../problem/needs.js";
import type { Problem, ProblemChange, ProblemEvent, ProblemStage } from "../problem/problem.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { readChanges } from "./changes.js";
import { readUntil } from "./until.js";
const check: Checks = new Checks("invalid-problem");
const CHANGE_KEYS = ["set", ...ENDS];

/** The events and the stages of a problem, checked. */
export interface Script {
  events: readonly ProblemEvent[];
  stages: readonly ProblemStage[];
  /** How many stages are run in all. */
  count: number;
}

/** How long a stage may last. */
export function durationOf({ for: given }: ProblemStage, scope: Scope): number {
  return given === undefined ? Infinity : check.positive("for", numberFor("for", given, scope));
}

function checkChange(change: ProblemChange, problem: Problem, model: Model): void {
  if (change.set !== undefined) readChanges(change.set, model, () => Complex.ONE);
  if (change.right !== undefined && !model.hasRightEnd)
    check.fail("right", 'A change cannot give the domain a right end. Give the problem itself a "right".');
  if (ENDS.every((end) => change[end] === undefined)) return;
  try {
    compile({ ...opening(problem), stages: undefined, ...endsOf(change) });
  } catch (error) {
    // Any other fault may belong to the initial state, which these conditions will not meet.
    if (
      !(error instanceof HalflineError) ||
      ["syntax", "unknown-name", "boundary-conditions", "invalid-problem"].includes(error.code)
    )
      throw error;
  }
}

export const endsOf = (change: ProblemChange): Partial<Problem> =>
  Object.fromEntries(ENDS.flatMap((end) => (change[end] === undefined ? [] : [[end, change[end]]])));

/** Undefined for a problem that has neither. */
export function scriptOf(problem: Problem, model: Model): Script | undefined {
  const { events = [], stages = [], repeat = false } = problem;
  for (const [key, list] of Object.entries({ events, stages }))
    if (!Array.isArray(list))
      check.mustBe(key, `a list, as [{ ${key === "events" ? "when" : "until"}: "…", set: { … } }]`, list);
  if (repeat !== false && stages.length === 0) check.fail("repeat", '"repeat" needs "stages". Add them, or remove it.');
  if (events.length + stages.length === 0) return undefined;
  for (const event of events) {
    check.record("events", event, ["when", "once", ...CHANGE_KEYS]);
    check.ofType("once", event.once ?? false, "boolean");
    readUntil(event.when, model, "when");
    checkChange(event, problem, model);
  }
  stages.forEach((stage, j) => {
    check.record("stages", stage, ["until", "for", ...CHANGE_KEYS]);
    if (stage.until !== undefined) readUntil(stage.until, model, "until", check);
    if (
      durationOf(stage, model.scope) === Infinity &&
      stage.until === undefined &&
      (j < stages.length - 1 || repeat !== false)
    )
      check.fail("stages", `Stage ${j + 1} never ends, so nothing can follow it. Give it "until" or "for".`);
    checkChange(stage, problem, model);
  });
  const rounds =
    typeof repeat === "boolean" ? (repeat ? Infinity : 1) : check.integer("repeat", repeat, 1, LIMITS.events);
  return { events, stages, count: stages.length && rounds * stages.length };
}
