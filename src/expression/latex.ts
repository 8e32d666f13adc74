import { isSymbol, partnersOf, type Token } from "./tokens.js";

const LETTERS =
  "alpha α beta β gamma γ delta δ epsilon ε zeta ζ eta η theta θ iota ι kappa κ lambda λ mu μ nu ν xi ξ pi π rho ρ sigma σ " +
  "tau τ upsilon υ phi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ Phi Φ Psi Ψ Omega Ω hbar ħ";

/** Greek letters by their spelt names. */
export const GREEK: ReadonlyMap<string, string> = new Map(
  Array.from(LETTERS.matchAll(/(\w+) (\S)/g), ([, name, letter]) => [name, letter]),
);

const SYMBOLS = new Map(
  Object.entries({
    ...{ cdot: "*", times: "*", ast: "*", div: "/", partial: "∂", "{": "{", "}": "}" },
    ...{ le: "<=", leq: "<=", ge: ">=", geq: ">=", lt: "<", gt: ">", vert: "|", lvert: "|", rvert: "|", mid: "|" },
  }),
);
/** Spacing, sizing and the marks around a formula. */
const SILENT = /^(\$|&|~|\\([,;:! ()[\]]|q?quad|left|right|[bB]igg?[lr]?|displaystyle|rm))$/;
const FONTS = /^\\(math(rm|it|bf|cal|sf)|operatorname|text(rm|it)?)$/;
const FRACTION = /^\\[dt]?frac$/;
const CONJUGATE = /^\\(bar|overline)$/;
const DOTS = new Map([
  ["\\dot", 1],
  ["\\ddot", 2],
]);

/** Commands that stand for one token, or none. */
function withPlainWords(given: readonly Token[]): Token[] {
  const tokens = given.filter(({ kind, text }) => !(kind === "symbol" && SILENT.test(text)));
  const plain: Token[] = [];
  for (let j = 0; j < tokens.length; j++) {
    const token = tokens[j];
    const word = token.text.slice(1);
    if (token.kind !== "symbol" || !/^\\./s.test(token.text)) plain.push(token);
    else if (FONTS.test(token.text)) {
      if (!isSymbol(tokens[j + 1], "{") || !isSymbol(tokens[j + 3], "}")) continue;
      plain.push(tokens[j + 2]);
      j += 3;
    } else if (SYMBOLS.has(word)) plain.push({ ...token, text: SYMBOLS.get(word) as string });
    else if (FRACTION.test(token.text) || CONJUGATE.test(token.text) || DOTS.has(token.text)) plain.push(token);
    else plain.push(/^[a-z]/i.test(word) ? { ...token, kind: "name", text: word.replace(/^var/, "") } : token);
  }
  return plain;
}

/** Joins u_{xx}, \nu_0 and \dot{v} into names, and _{xx} into one subscript. */
function withJoinedNames(tokens: readonly Token[], time: string): Token[] {
  const joined: Token[] = [];
  for (let j = 0; j < tokens.length; j++) {
    let token = tokens[j];
    const isBraced = isSymbol(tokens[j + 1], "{");
    const dotted = tokens[j + (isBraced ? 2 : 1)];
    if (DOTS.has(token.text) && dotted?.kind === "name" && (!isBraced || isSymbol(tokens[j + 3], "}"))) {
      token = { ...dotted, text: `${dotted.text}_${time.repeat(DOTS.get(token.text) as number)}` };
      j += isBraced ? 3 : 1;
    } else if (token.kind === "subscript" ? token.text === "" : token.kind === "name" && token.text.endsWith("_")) {
      let end = j + 2;
      while (tokens[end]?.kind === "name" || tokens[end]?.kind === "number") end++;
      const last =
        isBraced && isSymbol(tokens[end], "}")
          ? end
          : token.kind === "subscript" && dotted?.kind === "name"
            ? j + 1
            : j;
      const inside = tokens.slice(j + 1, last + 1).filter(({ kind }) => kind !== "symbol");
      token = { ...token, text: token.text + inside.map(({ text }) => text).join("") };
      j = last;
    }
    const before = joined.at(-1);
    if (token.kind === "subscript" && before?.kind === "name")
      joined[joined.length - 1] = { ...before, text: `${before.text}_${token.text}` };
    else joined.push(token);
  }
  return joined;
}

/** \frac{a}{b} becomes ({a}/{b}), or a/b where it is a derivative; \bar{u} becomes conj{u}. */
function withSlashes(tokens: readonly Token[], isDifferential: (token: Token, next: Token) => boolean): Token[] {
  const partners = partnersOf(tokens);
  const replaced = new Map<number, string[]>();
  tokens.forEach(({ text }, j) => {
    const middle = partners.get(j + 1) ?? NaN;
    const end = partners.get(middle + 1);
    if (!FRACTION.test(text) || end === undefined) return;
    const isDerivative = isDifferential(tokens[middle + 2], tokens[middle + 3]);
    const marks = isDerivative ? [[], [], ["/"], [], []] : [["("], ["("], [")", "/"], ["("], [")", ")"]];
    [j, j + 1, middle, middle + 1, end].forEach((index, k) => replaced.set(index, marks[k]));
  });
  return tokens.flatMap((token, j): Token[] =>
    CONJUGATE.test(token.text)
      ? [{ ...token, kind: "name", text: "conj" }]
      : (replaced.get(j)?.map((text) => ({ ...token, text })) ?? [token]),
  );
}

/** The tokens that the common LaTeX of equations stands for. `isDifferential` tells the start of ∂x or dx. */
export function withoutLatex(
  tokens: readonly Token[],
  time: string,
  isDifferential: (token: Token, next: Token) => boolean,
): Token[] {
  return withSlashes(withJoinedNames(withPlainWords(tokens), time), isDifferential);
}
