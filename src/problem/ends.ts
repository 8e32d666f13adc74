import { expanded } from "../expression/differentiate.js";
import { parseRelation } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import { constant, fieldsIn, isNumber, ONE, substitute, ZERO, type Expr } from "../expression/tree.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";
import { isAt } from "./conditions.js";
import type { Problem } from "./problem.js";

const check: Checks = new Checks("invalid-problem");

export const DOMAINS = ["periodic", "line"] as const;

const textsOf = (given: unknown): unknown[] => (given === undefined ? [] : [given].flat());
const isWord = (text: unknown): boolean => typeof text === "string" && text.trim().toLowerCase() === "periodic";

/** The field whose value, or derivative, a condition makes the same at both ends of the window; −1 for any other condition. */
function joinedFieldOf(text: unknown, scope: Scope): number {
  if (typeof text !== "string" || text.split("(").length < 3) return -1;
  const relation = expanded(parseRelation({ text, key: "boundary" }, scope));
  const leaves = fieldsIn(relation).sort((a, b) => Number(a.place) - Number(b.place));
  const [left, right] = leaves;
  const isPair = leaves.length === 2 && left.field === right.field && left.dx === right.dx && left.dt + right.dt === 0;
  if (!isPair || !isAt(left.place, 0, scope) || !isAt(right.place, scope.extent.space, scope)) return -1;
  const valueAt = (a: Expr, b: Expr): Expr =>
    substitute(relation, (leaf) => (leaf === left ? a : leaf === right ? b : undefined));
  return [ZERO, ONE, constant(Math.E)].every((level) => isNumber(valueAt(level, level), 0)) ? left.field : -1;
}

/** A ring may be asked for by `domain`, by the word "periodic" as a condition, or by conditions such as u(0, t) = u(1, t). */
export function domainKindOf({ domain, boundary, right }: Problem, scope: Scope): Scope["domain"] {
  const named = domain === undefined ? undefined : check.choice("domain", domain, DOMAINS);
  const texts = [...textsOf(boundary), ...textsOf(right)];
  const joined = texts.map((text) => (isWord(text) ? NaN : joinedFieldOf(text, scope)));
  const isCovered = scope.fields.every((name, own) => scope.ofTimeAlone.includes(name) || joined.includes(own));
  const kind = named ?? (texts.some(isWord) || (isCovered && !joined.includes(-1)) ? "periodic" : undefined);
  const stray = kind === "line" ? texts[0] : texts[joined.indexOf(-1)];
  if (!kind || stray === undefined) return kind;
  const cause = kind === "line" ? "The whole line has no end" : "A periodic domain has no end";
  const message = `${cause}, so it takes no condition such as ${describe(stray)}. Remove the condition, or ${named ? '"domain"' : 'the word "periodic"'}.`;
  throw new HalflineError("boundary-conditions", message, {
    key: textsOf(boundary).includes(stray) ? "boundary" : "right",
  });
}
