import { HalflineError, type ErrorCode } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";

export interface Token {
  /** A `subscript` is a loose `_x`; an `operator` is a derivative before its operand, with the coordinates as its text. */
  kind: "number" | "name" | "symbol" | "subscript" | "operator" | "end";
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
const SPELLINGS: Record<string, string> = {
  ...{
    "**": "^",
    "==": "=",
    ".*": "*",
    "./": "/",
    ".^": "^",
    "−": "-",
    "–": "-",
    "‐": "-",
    "‑": "-",
    "≤": "<=",
    "≥": ">=",
    "⁺": "+",
    "⁻": "-",
  },
  ...{ "×": "*", "·": "*", "⋅": "*", "∗": "*", "∙": "*", "÷": "/", "∕": "/", "⁄": "/", "∣": "|", "𝜕": "∂" },
};

const TOKEN =
  /((?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?)|(\p{L}[\p{L}\d_₀-₉]*)|_([\p{L}\d]*)|([⁺⁻]?[⁰¹²³⁴-⁹]+)|\\[a-zA-Z]+|\\.|\*\*|\.[*/^]|[<>=]=|\S/gsu;

/** An error that shows its place in the text. */
export function errorAt(source: Source, position: number, code: ErrorCode, message: string): HalflineError {
  const from = Math.max(0, position - 40);
  const excerpt = source.text.slice(from, position + 40).replace(/[\s\p{Cc}]/gu, " ");
  const place = `In ${source.key}, at column ${position + 1}:\n  ${excerpt}\n  ${" ".repeat(position - from)}^`;
  return new HalflineError(code, `${message} ${place}`, {
    key: source.key,
    place: { text: source.text, index: position },
  });
}

/** The tokens of a text, closed by an `end` token. Unknown characters become symbols, for the parser to refuse. */
export function tokenize({ text, key }: Source): Token[] {
  if (text.length > LIMITS.expressionLength) {
    const message = `The ${key} has ${text.length} characters; the limit is ${LIMITS.expressionLength}. Pass long data as a table under "functions".`;
    throw new HalflineError("limit", message, { key });
  }
  const tokens = Array.from(text.matchAll(TOKEN)).flatMap((match): Token[] => {
    const { 0: found, 1: number, 2: name, 3: subscript, 4: superscript, index: position } = match;
    const token = (kind: Token["kind"], text: string): Token => ({ kind, text, position });
    if (number) return [token("number", number.replace("−", "-"))];
    if (name) return [token("name", name)];
    if (subscript !== undefined) return [token("subscript", subscript)];
    if (!superscript) return [token("symbol", SPELLINGS[found] ?? found)];
    const sign = superscript.startsWith("⁻") ? [token("symbol", "-")] : [];
    return [token("symbol", "^"), ...sign, token("number", superscript.replace(/[⁺⁻]/, "").normalize("NFKC"))];
  });
  return [...tokens, { kind: "end", text: "", position: text.length }];
}

export const isSymbol = (token: Token | undefined, text: string): boolean =>
  token?.kind === "symbol" && token.text === text;

export const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };

export const isOpener = (token: Token | undefined): boolean =>
  token?.kind === "symbol" && Object.hasOwn(CLOSERS, token.text);

/** For each opening bracket that is closed, the index of its partner. */
export function partnersOf(tokens: readonly Token[]): Map<number, number> {
  const [partners, open] = [new Map<number, number>(), [] as number[]];
  tokens.forEach((token, j) => {
    if (isOpener(token)) open.push(j);
    else if (open.length > 0 && isSymbol(token, CLOSERS[tokens[open[open.length - 1]].text]))
      partners.set(open.pop() as number, j);
  });
  return partners;
}
