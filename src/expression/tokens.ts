import { HalflineError, type ErrorCode } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";

export interface Token {
  kind: "number" | "name" | "symbol" | "end";
  text: string;
  position: number;
}

/** A user's text, and the key of the problem that it stands under. */
export interface Source {
  text: string;
  key: string;
}

export const NAME_PATTERN = /^\p{L}[\p{L}\d_]*$/u;

/** What word processors and typeset papers put in place of the plain symbols. */
const SPELLINGS: Record<string, string> = { "**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*" };

/** An error that shows its place in the text. */
export function errorAt(source: Source, position: number, code: ErrorCode, message: string): HalflineError {
  const from = Math.max(0, position - 40);
  const excerpt = source.text.slice(from, position + 40).replace(/[\s\p{Cc}]/gu, " ");
  const place = `In ${source.key}, at column ${position + 1}:\n  ${excerpt}\n  ${" ".repeat(position - from)}^`;
  return new HalflineError(code, `${message} ${place}`, { key: source.key });
}

/** The tokens of a text, closed by an `end` token. Unknown characters become symbols, for the parser to refuse. */
export function tokenize({ text, key }: Source): Token[] {
  if (text.length > LIMITS.expressionLength) {
    const message = `The ${key} has ${text.length} characters; the limit is ${LIMITS.expressionLength}. Pass long data as a table under "functions".`;
    throw new HalflineError("limit", message, { key });
  }
  const pattern = /((?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?)|(\p{L}[\p{L}\d_]*)|\*\*|\S/gu;
  const tokens = Array.from(text.matchAll(pattern), ({ 0: found, 1: number, 2: name, index: position }): Token => {
    if (number) return { kind: "number", text: number.replace("−", "-"), position };
    return name
      ? { kind: "name", text: name, position }
      : { kind: "symbol", text: SPELLINGS[found] ?? found, position };
  });
  return [...tokens, { kind: "end", text: "", position: text.length }];
}
