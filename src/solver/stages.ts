import { parseExpression } from "../expression/parse.js";
import { derivativeName, type Scope } from "../expression/scope.js";
import { constant, isNonlocal, substitute } from "../expression/tree.js";
import { typedOf, type Model, type Start } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { isStages, type Changes, type Outlook, type Stage, type WholeState } from "../problem/snapshot.js";
import { stateData, valueIn, type StateData } from "../problem/stateData.js";
import { HalflineError } from "../support/errors.js";
import { followedBy } from "../survey/outlook.js";
import type { Reader } from "./changes.js";

/** Stages that were read from a file. Their problems are checked when they are compiled. */
export function checkedStages(given: unknown): Stage[] {
  if (isStages(given) && given[0]?.problem) return given;
  throw new HalflineError("invalid-problem", 'The history of the state in "initial" is damaged.', { key: "initial" });
}

/** The problem of each stage. */
export function problemsOf(stages: readonly Stage[]): Problem[] {
  const problems: Problem[] = [];
  for (const { problem = problems[problems.length - 1], parameters, time } of stages)
    problems.push({ ...problem, ...(parameters && { parameters }), ...(time && { time }) });
  return problems;
}

/** The unknowns of a model at the end of its stage: in a `state`, or if it never got to one, in its own initial data. */
export function dataAtEnd(model: Model, state: WholeState | undefined, scope: Scope): StateData {
  const { scope: old, initials } = typedOf(model);
  return state ? stateData(state, old.origin.space, scope) : (name, dt) => initials[old.fields.indexOf(name)]?.[dt];
}

/** The start of a stage: what the model `before` it came to after a `duration`, with the stage's new values of unknowns. */
export function startAfter(
  before: Model,
  state: WholeState | undefined,
  duration: number,
  set: Changes = {},
  read?: Reader,
): Start {
  const old = typedOf(before).scope;
  return {
    names: old.fields,
    dataFor(scope) {
      const data = dataAtEnd(before, state, scope);
      return (name, dt) => {
        const key = derivativeName(old, old.fields.indexOf(name), 0, dt);
        if (!Object.hasOwn(set, key)) return data(name, dt);
        const value = set[key];
        if (typeof value !== "string") return constant(value);
        const expr = substitute(parseExpression({ text: value, key: "set" }, old), (part) =>
          read && isNonlocal(part) ? constant(read(part)) : undefined,
        );
        return valueIn(expr, old, data, duration);
      };
    },
  };
}

/** As far as all stages hear together, after a problem that `hears`. With that much to spare, a way is seldom gone again. */
export function heardIn(stages: readonly Stage[], hears: Outlook): Outlook {
  return stages.reduce((total, stage) => (stage.hears ? followedBy(total, stage.hears) : total), hears);
}
