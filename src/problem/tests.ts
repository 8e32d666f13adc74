import { expanded } from "../expression/differentiate.js";
import { parseExpression, parseRelation } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import { constant, sub, type Expr } from "../expression/tree.js";

const INEQUALITY = /[<>]=?|[≤≥]/g;

/** A relation that holds where it is 0, or with a `sense`, where it has that sign. */
export interface Test {
  relation: Expr;
  sense: number;
  /** True if 0 itself does not count. */
  isStrict?: boolean;
}

/** Reads "a = b", or the same with < or >. */
export function readTest({ text, key }: Source, scope: Scope): Test {
  const marks = /(?<![<>])=/.test(text) ? [] : [...text.matchAll(INEQUALITY)];
  const depthAt = (index: number): number =>
    text.slice(0, index).split("(").length - text.slice(0, index).split(")").length;
  const outer = marks.filter(({ index }) => depthAt(index) === 0);
  if (outer.length !== 1 && marks.length > 0) {
    // Several comparisons, as in 0 < u < 1 or (u > 1)*(t > 2), make a value that is 1 where they hold.
    return { relation: sub(parseExpression({ text, key }, scope), constant(0.5)), sense: 1 };
  }
  const [{ 0: mark = "", index = 0 } = {}] = outer;
  const plain = mark ? text.slice(0, index) + "=".padEnd(mark.length) + text.slice(index + mark.length) : text;
  return {
    relation: expanded(parseRelation({ text: plain, key }, scope)),
    sense: mark ? (/[>≥]/.test(mark) ? 1 : -1) : 0,
    isStrict: mark === "<" || mark === ">",
  };
}
