import type { ErrorCode } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { plural } from "../support/wording.js";
import { differentiate } from "./differentiate.js";
import { isFunctionName } from "./functions.js";
import { lookUp, unknownFunction, unknownValue, type Scope } from "./scope.js";
import { errorAt, tokenize, type Source, type Token } from "./tokens.js";
import { branches, call, constant, data, neg, operate, pow, sub, USES, type Expr } from "./tree.js";

/**
 * sum = product {(+|−) product};  product = signed {(*|/) signed};  signed = (+|−) signed | atom [^ signed].
 * The text only ever becomes a tree; it is never run as code.
 */
class Parser {
  private readonly tokens: Token[];
  private index = 0;
  private nesting = 0;

  constructor(
    private readonly source: Source,
    private readonly scope: Scope,
  ) {
    this.tokens = tokenize(source);
  }

  private get next(): Token {
    return this.tokens[this.index];
  }

  private fail(token: Token, message: string, code: ErrorCode = "syntax"): never {
    throw errorAt(this.source, token.position, code, code === "syntax" ? `Syntax error: ${message}` : message);
  }

  private take(symbol: string): boolean {
    const found = this.next.kind === "symbol" && this.next.text === symbol;
    if (found) this.index++;
    return found;
  }

  /** Takes a symbol, or with "" the end of the text. */
  expect(symbol: string): void {
    const { kind, text } = this.next;
    if (symbol === "" ? kind === "end" : this.take(symbol)) return;
    if (kind === "name" || kind === "number" || text === "(") {
      this.fail(this.next, `an operator is missing before "${text}". Write products with *, as in 2*x.`);
    }
    if (symbol === "") this.fail(this.next, `"${text}" does not belong here. Remove it.`);
    const example = symbol === "=" ? ' Write both sides, as in "q_t = q_xx" or "q = 0".' : "";
    this.fail(this.next, `expected "${symbol}", found ${kind === "end" ? "the end" : `"${text}"`}.${example}`);
  }

  sum(): Expr {
    let result = this.product();
    for (let at = this.next; this.take("+") || this.take("-"); at = this.next) {
      result = this.checked(at, operate(at.text === "+" ? "add" : "sub", result, this.product()));
    }
    return result;
  }

  private product(): Expr {
    let result = this.signed();
    for (let at = this.next; this.take("*") || this.take("/"); at = this.next) {
      const operand = this.signed();
      if (at.text === "/" && operand.kind === "constant" && operand.value.isZero()) {
        this.fail(at, "This divides by zero, so the result is not finite. Check the parameters.", "bad-data");
      }
      result = this.checked(at, operate(at.text === "*" ? "mul" : "div", result, operand));
    }
    return result;
  }

  private signed(): Expr {
    const at = this.next;
    if (++this.nesting > LIMITS.expressionNesting) {
      this.fail(at, `The expression nests deeper than the limit of ${LIMITS.expressionNesting}. Flatten it.`, "limit");
    }
    let result: Expr;
    if (this.take("-")) result = neg(this.signed());
    else if (this.take("+")) result = this.signed();
    else {
      result = this.atom();
      if (this.take("^")) result = pow(result, this.signed());
    }
    this.nesting--;
    return this.checked(at, result);
  }

  private checked(at: Token, expr: Expr): Expr {
    if (expr.depth > LIMITS.expressionDepth) {
      this.fail(
        at,
        `The expression chains more than the limit of ${LIMITS.expressionDepth} operations. Shorten it.`,
        "limit",
      );
    }
    if (expr.kind === "constant" && !expr.value.isFinite()) {
      this.fail(at, "This value is not finite. Check the numbers and parameters in it.", "bad-data");
    }
    return expr;
  }

  private atom(): Expr {
    const token = this.next;
    if (this.take("(")) {
      const inner = this.sum();
      this.expect(")");
      return inner;
    }
    if (token.kind === "symbol" || token.kind === "end") {
      const hint = token.text === "|" ? " Write a modulus as abs(q)." : "";
      this.fail(token, `expected a number, a name or "(", found ${token.text ? `"${token.text}"` : "the end"}.${hint}`);
    }
    this.index++;
    if (token.kind === "number") return constant(Number(token.text));
    if (!this.take("("))
      return lookUp(token.text, this.scope) ?? this.fail(token, unknownValue(token.text, this.scope), "unknown-name");
    const args = [this.sum()];
    while (this.take(",")) args.push(this.sum());
    this.expect(")");
    return this.applied(token, args);
  }

  private applied(token: Token, args: Expr[]): Expr {
    const name = token.text;
    const source = this.scope.functions.get(name);
    const needs = (least: number, most: number): void => {
      if (args.length < least || args.length > most)
        this.fail(token, `${name} takes ${plural(least, "argument")}, not ${args.length}.`);
    };
    if (source) {
      needs(1, 1);
      return data(source, args[0], args[0].uses & USES.space ? this.scope.extent.space : this.scope.extent.time);
    }
    if (isFunctionName(name)) {
      needs(1, 1);
      return call(name, args[0]);
    }
    if (name === "min" || name === "max") {
      needs(2, Infinity);
      return args.reduce((a, b) => this.checked(token, operate(name, a, b)));
    }
    if (name !== "diff") this.fail(token, unknownFunction(name, this.scope), "unknown-name");
    needs(2, 2);
    return this.derivative(token, args[0], args[1]);
  }

  private derivative(token: Token, expr: Expr, along: Expr): Expr {
    if (along.kind !== "space" && along.kind !== "time") {
      const { space, time } = this.scope.coordinates;
      this.fail(token, `the second argument of diff must be ${space} or ${time}.`);
    }
    const parts = branches(expr);
    if (parts.length > LIMITS.expressionSize / 8) {
      this.fail(
        token,
        `The derivative would pass the limit of ${LIMITS.expressionSize} operations. Nest diff less deeply.`,
        "limit",
      );
    }
    const varies = USES[along.kind] | USES.field;
    if (
      parts.some((part) => part.kind === "call" && (part.name === "step" || part.name === "sign") && part.uses & varies)
    ) {
      this.fail(
        token,
        "The derivative of a jump is a delta function, which is not supported. Smooth the jump with tanh.",
        "unsupported-equation",
      );
    }
    return differentiate(expr, along.kind);
  }
}

export function parseExpression(source: Source, scope: Scope): Expr {
  const parser = new Parser(source, scope);
  const result = parser.sum();
  parser.expect("");
  return result;
}

/** Parses `left = right` into left − right. */
export function parseRelation(source: Source, scope: Scope): Expr {
  const parser = new Parser(source, scope);
  const left = parser.sum();
  parser.expect("=");
  const right = parser.sum();
  parser.expect("");
  return sub(left, right);
}
