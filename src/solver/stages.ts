import { parseExpression } from "../expression/parse.js";
import { derivativeName, type Scope } from "../expression/scope.js";
import { constant } from "../expression/tree.js";
import type { Model, Start } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { isStages, type Changes, type Outlook, type Stage, type WholeState } from "../problem/snapshot.js";
import { stateData, valueIn, type StateData } from "../problem/stateData.js";
import { HalflineError } from "../support/errors.js";
import { followedBy } from "../survey/outlook.js";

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
  if (state) return stateData(state, model.scope.origin.space, scope);
  return (name, dt) => model.initials[model.scope.fields.indexOf(name)]?.[dt];
}

/** The start of a stage: what the model `before` it came to after a `duration`, with the stage's new values of unknowns. */
export function startAfter(before: Model, state: WholeState | undefined, duration: number, set: Changes = {}): Start {
  const old = before.scope;
  return {
    names: old.fields,
    dataFor(scope) {
      const data = dataAtEnd(before, state, scope);
      return (name, dt) => {
        const key = derivativeName(old, old.fields.indexOf(name), 0, dt);
        if (!Object.hasOwn(set, key)) return data(name, dt);
        const value = set[key];
        if (typeof value !== "string") return constant(value);
        return valueIn(parseExpression({ text: value, key: "set" }, old), old, data, duration);
      };
    },
  };
}

/** As far as all stages hear together, after a problem that `hears`. With that much to spare, a way is seldom gone again. */
export function heardIn(stages: readonly Stage[], hears: Outlook): Outlook {
  return stages.reduce((total, stage) => (stage.hears ? followedBy(total, stage.hears) : total), hears);
}
