import { fieldsIn } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { allConditionsOf, type Model } from "./model.js";

/** For each unknown, the others that its equation or its conditions read. */
export const readBy: (model: Model) => number[][] = perObject((model) =>
  model.equations.map(({ relation }, own) => {
    const conditions = allConditionsOf(model).filter(({ field }) => field === own);
    const leaves = [relation, ...conditions.map((each) => each.relation)].flatMap(fieldsIn);
    return [...new Set(leaves.map(({ field }) => field))].filter((other) => other !== own);
  }),
);

/** For each unknown, all those that it exchanges errors with, directly or through others; itself included. */
export const groupsOf: (model: Model) => number[][] = perObject((model) => {
  const [reads, fields] = [readBy(model), range(0, model.equations.length)];
  return fields.map((own) => {
    const group = new Set([own]);
    for (const member of group)
      for (const other of fields) if (reads[member].includes(other) || reads[other].includes(member)) group.add(other);
    return [...group];
  });
});
