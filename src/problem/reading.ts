import { vocabularyOf } from "../expression/parse.js";
import { mathMarkup, plainText } from "../expression/print.js";
import { readRelation } from "../expression/syntax.js";
import type { Scope } from "../expression/scope.js";
import { sourcesOf } from "./model.js";
import type { Problem } from "./problem.js";

/** How each equation of a problem was read, and each of its `odes`: in the plain notation, and as MathML. */
export function readingsOf(
  problem: Pick<Problem, "equation" | "odes">,
  scope: Scope,
): { text: string; markup: string }[] {
  const sources = (["equation", "odes"] as const).flatMap((key) => sourcesOf(key, problem[key] ?? [], ""));
  return sources.map((source) => {
    const sides = readRelation(source, vocabularyOf(scope));
    return {
      text: sides.map((side) => plainText(side, scope.coordinates)).join(" = "),
      markup: `<math displaystyle="true">${sides.map((side) => mathMarkup(side, scope.coordinates)).join("<mo>=</mo>")}</math>`,
    };
  });
}
