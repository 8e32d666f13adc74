import { GREEK, withoutLatex } from "./latex.js";
import { splitDerivative, type Names } from "./scope.js";
import { errorAt, isOpener, isSymbol, partnersOf, tokenize, type Source, type Token } from "./tokens.js";

/** What must be known of a problem's names to read its notation. */
export interface Vocabulary {
  coordinates: Names["coordinates"];
  /** Whether the user has given a name a meaning, which then wins over any notation. */
  isOwn(name: string): boolean;
  isFunction(name: string): boolean;
}

const SPELT = new Map([...GREEK].map(([name, letter]) => [letter, name]));
/** No equation needs more, and a huge order must not be spelt out. */
const HIGHEST_WRITTEN_ORDER = 9;

/** The user's spelling of a name: nu for ν and the reverse, u_xx for uₓₓ, and D0 for D_0. */
function ownSpelling(name: string, { isOwn, coordinates }: Vocabulary): string {
  if (isOwn(name) || isOwn(splitDerivative(name, coordinates)?.base ?? name)) return name;
  const lowered = name.replace(/[₀-₉ₐ-ₜᵢ-ᵥ]+/u, (small) => `_${small.normalize("NFKC")}`);
  const plain = lowered.normalize("NFKC").replaceAll("__", "_");
  const other = (word: string): string => SPELT.get(word) ?? GREEK.get(word) ?? word;
  const swapped = plain.replace(/^\p{L}+/u, other);
  const spellings = [plain, swapped].flatMap((each) => [each, each.replace(/_(?=\d)/, "")]);
  const known = spellings.find((each) => isOwn(each) || isOwn(splitDerivative(each, coordinates)?.base ?? each));
  return known ?? (lowered === name ? name : plain);
}

/** Reads du/dt, ∂²u/∂x², d/dx and ∂_x, and leaves a name such as u_t, a subscript or an operator in their place. */
class Differentials {
  private readonly partners: Map<number, number>;

  constructor(
    private readonly source: Source,
    private readonly tokens: readonly Token[],
    private readonly vocabulary: Vocabulary,
  ) {
    this.partners = partnersOf(tokens);
  }

  /** The exponent at j, and the index after it. */
  private powerAt(j: number): [order: number, next: number] {
    const { tokens } = this;
    const isBraced = isSymbol(tokens[j + 1], "{") && isSymbol(tokens[j + 3], "}");
    const number = tokens[j + (isBraced ? 2 : 1)];
    const order = isSymbol(tokens[j], "^") && number.kind === "number" ? Number(number.text) : NaN;
    return Number.isInteger(order) && order >= 1 && order <= HIGHEST_WRITTEN_ORDER
      ? [order, j + (isBraced ? 4 : 2)]
      : [1, j];
  }

  /** The coordinates of a denominator such as ∂x²∂t, and the index after it. */
  private denominatorAt(start: number): [along: string[], next: number] {
    const along: string[] = [];
    for (let j = start; ;) {
      const [coordinate, length] = differentialOf(this.tokens[j], this.tokens[j + 1], this.vocabulary);
      if (!coordinate) return [along, j];
      const [order, next] = this.powerAt(j + length);
      along.push(...new Array<string>(order).fill(coordinate));
      j = next;
    }
  }

  /** The tokens for a derivative in Leibniz's notation at j, and the index after it. */
  private leibnizAt(j: number): [Token[], number] | undefined {
    const { tokens } = this;
    const head = tokens[j];
    const isBare = isSymbol(head, "∂") || (head.kind === "name" && head.text === "d");
    if (!isBare && !(head.kind === "name" && /^d\p{L}/u.test(head.text))) return undefined;
    const [order, from] = isBare ? this.powerAt(j + 1) : [1, j + 1];
    const to = !isBare ? from : tokens[from].kind === "name" ? from + 1 : (this.partners.get(from) ?? from - 1) + 1;
    const [along, next] = isSymbol(tokens[to], "/") ? this.denominatorAt(to + 1) : [[], j];
    if (along.length === 0) return undefined;
    if (along.length !== order) {
      const message = `Syntax error: this derivative is ambiguous, with order ${order} above the slash and ${along.length} below it. Write d^2u/dx^2 for the second derivative, or (du/dx)^2 for the square of the first.`;
      throw errorAt(this.source, head.position, "syntax", message);
    }
    const operand = isBare ? tokens.slice(from, to) : [{ ...head, text: head.text.slice(1) }];
    const text = along.join("");
    if (operand.length === 0) return [[{ ...head, kind: "operator", text }], next];
    if (operand.length === 1) return [[{ ...operand[0], text: `${operand[0].text}_${text}` }], next];
    const inner = new Differentials(this.source, [...operand.slice(1, -1), tokens[tokens.length - 1]], this.vocabulary);
    const inside = operand.length > DEEPEST_REREAD ? operand.slice(1, -1) : inner.read().slice(0, -1);
    return [[operand[0], ...inside, operand[operand.length - 1], { ...head, kind: "subscript", text }], next];
  }

  /** The same for ∂_x, ∂_x^2 and ∂^2_x. */
  private operatorAt(j: number): [Token[], number] | undefined {
    if (!isSymbol(this.tokens[j], "∂")) return undefined;
    const [before, at] = this.powerAt(j + 1);
    const { kind, text } = this.tokens[at];
    if ((kind !== "subscript" && kind !== "name") || !splitDerivative(`q_${text}`, this.vocabulary.coordinates))
      return undefined;
    const [after, next] = this.powerAt(at + 1);
    return [[{ ...this.tokens[j], kind: "operator", text: text.repeat(before * after) }], next];
  }

  read(): Token[] {
    const result: Token[] = [];
    for (let j = 0; j < this.tokens.length;) {
      const [found, next] = this.leibnizAt(j) ?? this.operatorAt(j) ?? [[this.tokens[j]], j + 1];
      result.push(...found);
      j = next;
    }
    return result;
  }
}

/** A numerator of more tokens is not searched for further derivatives, which bounds the recursion. */
const DEEPEST_REREAD = 1000;

/** The coordinate of a differential such as dx or ∂x, and its length in tokens. */
function differentialOf(token: Token, next: Token, { coordinates, isOwn }: Vocabulary): [string | undefined, number] {
  const named = (text: string): string | undefined => Object.values(coordinates).find((each) => each === text);
  if (token.kind === "name" && isOwn(token.text)) return [undefined, 0];
  if (isSymbol(token, "∂") || (token.kind === "name" && token.text === "d")) return [named(next.text), 2];
  return [token.kind === "name" && token.text.startsWith("d") ? named(token.text.slice(1)) : undefined, 1];
}

/** The tokens of a text, with every other notation turned into the plain one. */
export function plainTokens(source: Source, vocabulary: Vocabulary): Token[] {
  const respelt = (tokens: Token[]): Token[] =>
    tokens.map((token) => (token.kind === "name" ? { ...token, text: ownSpelling(token.text, vocabulary) } : token));
  const raw = tokenize(source).map((token): Token =>
    isSymbol(token, "√") ? { ...token, kind: "name", text: "sqrt" } : token,
  );
  const isDifferential = (token: Token, next: Token): boolean =>
    !isOpener(token) && differentialOf(token, next, vocabulary)[0] !== undefined;
  const tokens = respelt(withoutLatex(raw, vocabulary.coordinates.time, isDifferential));
  return respelt(new Differentials(source, tokens, vocabulary).read());
}
