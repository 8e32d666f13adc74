import type { ErrorCode } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { plainTokens, type Vocabulary } from "./notation.js";
import { splitDerivative } from "./scope.js";
import { CLOSERS, errorAt, isOpener, isSymbol, partnersOf, type Source, type Token } from "./tokens.js";

/** A formula as it was written, before its names have values. */
export interface Syntax {
  /**
   * A `chain` is a sum, a product or a comparison; `marks` stand between its parts. A `call` of what is no function
   * gives a field its arguments. The text of a `derivative` is its coordinates, as in "xx". That of a `side` is the sign in c(a-, t).
   */
  kind: "number" | "name" | "call" | "bracket" | "negative" | "power" | "derivative" | "chain" | "side";
  text: string;
  position: number;
  parts: readonly Syntax[];
  marks?: readonly Token[];
}

export const COMPARISONS: readonly string[] = ["<", "<=", ">", ">="];

function node(kind: Syntax["kind"], { text, position }: Token, ...parts: Syntax[]): Syntax {
  return { kind, text, position, parts };
}

/**
 * comparison = sum {< sum};  sum = product {(+|−) product};  product = signed {[*|/] signed};
 * signed = (+|−) signed | atom [^ signed].  The text only ever becomes a tree; it is never run as code.
 */
class Parser {
  private readonly tokens: Token[];
  private readonly partners: Map<number, number>;
  private index = 0;
  private nesting = 0;
  /** Inside |…| a bar after an operand closes; elsewhere it opens a factor. */
  private isInBars = false;

  constructor(
    private readonly source: Source,
    private readonly vocabulary: Vocabulary,
  ) {
    this.tokens = plainTokens(source, vocabulary);
    this.partners = partnersOf(this.tokens);
  }

  private get next(): Token {
    return this.tokens[this.index];
  }

  private fail(token: Token, message: string, code: ErrorCode = "syntax"): never {
    throw errorAt(this.source, token.position, code, code === "syntax" ? `Syntax error: ${message}` : message);
  }

  take(symbol: string): boolean {
    const found = isSymbol(this.next, symbol);
    if (found) this.index++;
    return found;
  }

  /** Takes a symbol, or with "" the end of the text. */
  expect(symbol: string): void {
    const { kind, text } = this.next;
    if (symbol === "" ? kind === "end" : this.take(symbol)) return;
    if (kind === "number")
      this.fail(this.next, `an operator is missing before "${text}". Write products with *, as in x*2.`);
    if (symbol === "") this.fail(this.next, `"${text || "_"}" does not belong here. Remove it.`);
    const example = symbol === "=" ? ' Write both sides, as in "q_t = q_xx" or "q = 0".' : "";
    this.fail(this.next, `expected "${symbol}", found ${kind === "end" ? "the end" : `"${text}"`}.${example}`);
  }

  private chain(part: () => Syntax, nextMark: (marks: readonly Token[]) => Token | undefined): Syntax {
    const [parts, marks] = [[part()], [] as Token[]];
    for (let mark = nextMark(marks); mark; mark = nextMark(marks)) {
      marks.push(mark);
      parts.push(part());
    }
    return marks.length === 0 ? parts[0] : { ...node("chain", marks[0]), parts, marks };
  }

  private markAmong(symbols: readonly string[]): Token | undefined {
    const mark = this.next;
    return symbols.some((symbol) => this.take(symbol)) ? mark : undefined;
  }

  /** Whether the sign of a one-sided place follows, as in c(a-, t) or c(a^+, t). */
  private get isAtSide(): boolean {
    const at = this.index + (isSymbol(this.next, "^") ? 1 : 0);
    return ["+", "-"].some((sign) => isSymbol(this.tokens[at], sign)) && isSymbol(this.tokens[at + 1], ",");
  }

  private sideOf(place: Syntax): Syntax {
    this.take("^");
    return node("side", this.tokens[this.index++], place);
  }

  comparison(): Syntax {
    const sum = (): Syntax =>
      this.chain(
        () => this.product(),
        () => (this.isAtSide ? undefined : this.markAmong(["+", "-"])),
      );
    return this.chain(sum, () => this.markAmong(COMPARISONS));
  }

  /** Whether a factor follows without a star. */
  private get isAtFactor(): boolean {
    const { next } = this;
    return (
      next.kind === "name" || next.kind === "operator" || isOpener(next) || (isSymbol(next, "|") && !this.isInBars)
    );
  }

  private product(): Syntax {
    const unwrittenMark = (marks: readonly Token[]): Token | undefined => {
      if (!this.isAtFactor) return undefined;
      if (marks.at(-1)?.text === "/") {
        const ways = "Write (a/b)*c if it multiplies, or a/(b*c) if it divides";
        this.fail(this.next, `a product after a slash, as in a/b c, is ambiguous without brackets. ${ways}.`);
      }
      return { ...this.next, kind: "symbol", text: "*" };
    };
    return this.chain(
      () => this.signed(),
      (marks) => this.markAmong(["*", "/"]) ?? unwrittenMark(marks),
    );
  }

  private nested(read: () => Syntax): Syntax {
    if (++this.nesting > LIMITS.expressionNesting)
      this.fail(
        this.next,
        `The expression nests deeper than the limit of ${LIMITS.expressionNesting}. Flatten it.`,
        "limit",
      );
    const result = read();
    this.nesting--;
    return result;
  }

  private signed(): Syntax {
    return this.nested(() => {
      const at = this.next;
      if (this.take("-")) return node("negative", at, this.signed());
      if (this.take("+")) return this.signed();
      const base = this.subscripted(this.atom());
      if (this.isAtSide || !this.take("^")) return base;
      const power = node("power", at, base, this.signed());
      const last = this.tokens[this.index - 1];
      const isTouching = last.kind === "number" && this.next.position === last.position + last.text.length;
      if (base.text === "e" && isTouching && this.isAtFactor)
        this.fail(this.next, "an exponent such as e^2x is ambiguous without brackets. Write e^(2*x) or e^2*x.");
      return power;
    });
  }

  private subscripted(base: Syntax): Syntax {
    const token = this.next;
    if (token.kind !== "subscript" || !splitDerivative(`q_${token.text}`, this.vocabulary.coordinates)) return base;
    this.index++;
    return this.nested(() => this.subscripted(node("derivative", token, base)));
  }

  /** The list in the bracket or bars that open here. */
  private enclosed(closer: string): Syntax[] {
    const wasInBars = this.isInBars;
    this.isInBars = closer === "|";
    this.index++;
    const first = this.comparison();
    const items = [this.isAtSide ? this.sideOf(first) : first];
    while (this.take(",")) items.push(this.comparison());
    this.expect(closer);
    this.isInBars = wasInBars;
    return items;
  }

  /** The operand of `sin x` or `∂_x u`. Where it ends must be beyond doubt. */
  private operand(head: string, cure: string): Syntax {
    const isBracketed = isOpener(this.next);
    const operand = this.nested(() => this.atom());
    const isAtFunction = this.next.kind === "name" && this.vocabulary.isFunction(this.next.text);
    if (isSymbol(this.next, "^") || (this.isAtFactor && !isBracketed && !isAtFunction))
      this.fail(this.next, `how far ${head} reaches is ambiguous. Use brackets, as in ${cure}.`);
    return operand;
  }

  private atom(): Syntax {
    const token = this.next;
    if (isOpener(token) || isSymbol(token, "|")) {
      const [inner, extra] = this.enclosed(CLOSERS[token.text] ?? "|");
      if (extra) this.fail(token, "a comma stands in this bracket. Write decimals with a point, as in 0.5.");
      return token.text === "|" ? node("call", { ...token, text: "abs" }, inner) : node("bracket", token, inner);
    }
    if (token.kind !== "number" && token.kind !== "name" && token.kind !== "operator") {
      const found = token.kind === "end" ? "the end" : `"${token.text || "_"}"`;
      this.fail(token, `expected a number, a name or "(", found ${found}.`);
    }
    this.index++;
    if (token.kind === "name") return this.named(token);
    if (token.kind === "operator")
      return node("derivative", token, this.operand("the derivative", "(u^2)_x or (u_x)^2"));
    const { text, position } = this.next;
    const isImaginary =
      /^[jJ]$/.test(text) && position === token.position + token.text.length && !this.vocabulary.isOwn(text);
    if (isImaginary) this.index++;
    return node("number", isImaginary ? { ...token, text: `${token.text}j` } : token);
  }

  /** Whether the bracket here holds arguments, as in u(0, t) or v(t), and not a factor, as in u(1 - u). */
  private get isAtArguments(): boolean {
    const end = isSymbol(this.next, "(") ? this.partners.get(this.index) : undefined;
    if (end === undefined) return false;
    for (let j = this.index + 1; j < end; j = (this.partners.get(j) ?? j) + 1)
      if (isSymbol(this.tokens[j], ",")) return true;
    return end === this.index + 2;
  }

  private named(token: Token): Syntax {
    const name = token.text;
    const isFunction = this.vocabulary.isFunction(name);
    if (isFunction ? isOpener(this.next) : this.isAtArguments)
      return { ...node("call", token), parts: this.enclosed(CLOSERS[this.next.text]) };
    if (!isFunction || this.vocabulary.isOwn(name)) return node("name", token);
    if (this.take("^")) {
      if (isSymbol(this.next, "-"))
        this.fail(this.next, `${name}^-1 is ambiguous. Write 1/${name}(x), or name the inverse.`);
      const exponent =
        this.next.kind === "name" ? node("name", this.tokens[this.index++]) : this.nested(() => this.atom());
      return node(
        "power",
        token,
        this.nested(() => this.named(token)),
        exponent,
      );
    }
    if (!this.isAtFactor && this.next.kind !== "number") return node("name", token);
    return node("call", token, this.operand(name, `${name}(2*x)`));
  }
}

export function readExpression(source: Source, vocabulary: Vocabulary): Syntax {
  const parser = new Parser(source, vocabulary);
  const result = parser.comparison();
  parser.expect("");
  return result;
}

/** The two sides of `left = right`. */
export function readRelation(source: Source, vocabulary: Vocabulary): [Syntax, Syntax] {
  const parser = new Parser(source, vocabulary);
  const left = parser.comparison();
  parser.expect("=");
  const right = parser.comparison();
  parser.expect("");
  return [left, right];
}
