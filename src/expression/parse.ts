import { perObject } from "../support/cache.js";
import type { ErrorCode } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { plural } from "../support/wording.js";
import { differentiate, expanded } from "./differentiate.js";
import { JUMPS } from "./functions.js";
import { comparison, FUNCTION_NAMES, isAlwaysFunction, macroOf } from "./macros.js";
import type { Vocabulary } from "./notation.js";
import { lookUp, splitDerivative, type Scope } from "./scope.js";
import { COMPARISONS, readExpression, readRelation, type Syntax } from "./syntax.js";
import { errorAt, type Source } from "./tokens.js";
import {
  branches,
  constant,
  data,
  diff,
  fieldsIn,
  isDelta,
  isFieldSwitch,
  isLevel,
  mul,
  neg,
  operate,
  pow,
  readAt,
  reduced,
  sub,
  USES,
  type Coordinate,
  type Expr,
} from "./tree.js";
import { unknownFunction, unknownValue } from "./unknown.js";

const OPERATORS = { "+": "add", "-": "sub", "*": "mul", "/": "div" } as const;

export function vocabularyOf({ coordinates, parameters, definitions, functions, fields }: Scope): Vocabulary {
  const isValue = (name: string): boolean =>
    parameters.has(name) || definitions.has(name) || fields.includes(name) || Object.values(coordinates).includes(name);
  return {
    coordinates,
    isOwn: (name) => isValue(name) || functions.has(name),
    isFunction: (name) =>
      functions.has(name) || isAlwaysFunction(name) || (!isValue(name) && FUNCTION_NAMES.includes(name)),
  };
}

const definedIn: (scope: Scope) => Map<string, Expr> = perObject(() => new Map());

/** Gives the names in a formula their values. */
class Binder {
  /** `pending` lists the definitions being read, outermost first. */
  constructor(
    private readonly source: Source,
    private readonly scope: Scope,
    private readonly pending: readonly string[] = [],
  ) {}

  private fail({ position }: { position: number }, message: string, code: ErrorCode = "syntax"): never {
    throw errorAt(this.source, position, code, code === "syntax" ? `Syntax error: ${message}` : message);
  }

  private checked(at: { position: number }, expr: Expr): Expr {
    if (expr.depth > LIMITS.expressionDepth)
      this.fail(
        at,
        `The expression chains more than the limit of ${LIMITS.expressionDepth} operations. Shorten it.`,
        "limit",
      );
    if (expr.kind === "constant" && !expr.value.isFinite())
      this.fail(at, "This value is not finite. Check the numbers and parameters in it.", "bad-data");
    return expr;
  }

  bind(syntax: Syntax): Expr {
    return this.checked(syntax, this.unchecked(syntax));
  }

  private unchecked(syntax: Syntax): Expr {
    const { text, parts } = syntax;
    switch (syntax.kind) {
      case "number":
        return constant(text.endsWith("j") ? { re: 0, im: parseFloat(text) } : Number(text));
      case "name":
        return this.valueOf(syntax, text) ?? this.fail(syntax, this.unknown(syntax), "unknown-name");
      case "bracket":
        return this.bind(parts[0]);
      case "negative":
        return neg(this.bind(parts[0]));
      case "power":
        return pow(this.bind(parts[0]), this.bind(parts[1]));
      case "derivative":
        return this.derivatives(syntax, this.bind(parts[0]), `q_${text}`);
      case "call":
        return this.called(syntax);
      case "chain":
        return this.chained(syntax);
      case "side":
        return this.fail(syntax, `a sign after a place names its side, and belongs in a field, as in u(a${text}, t).`);
    }
  }

  private unknown({ text, position }: Syntax): string {
    const isCalled = this.source.text.startsWith(`${text}(`, position);
    return (isCalled ? unknownFunction : unknownValue)(text, this.scope);
  }

  private chained({ parts, marks = [] }: Syntax): Expr {
    const values = parts.map((part) => this.bind(part));
    if (COMPARISONS.includes(marks[0].text))
      return marks
        .map(({ text }, j) => this.checked(marks[j], comparison(text, values[j], values[j + 1])))
        .reduce((a, b, j) => this.checked(marks[j], mul(a, b)));
    return marks.reduce((result, mark, j) => {
      const operand = values[j + 1];
      if (mark.text === "/" && operand.kind === "constant" && operand.value.isZero())
        this.fail(mark, "This divides by zero, so the result is not finite. Check the parameters.", "bad-data");
      return this.checked(mark, operate(OPERATORS[mark.text as "+"], result, operand));
    }, values[0]);
  }

  private valueOf(at: Syntax, name: string): Expr | undefined {
    const { scope } = this;
    const value = scope.definitions.has(name) ? this.defined(at, name) : lookUp(name, scope);
    const base = splitDerivative(name, scope.coordinates)?.base;
    if (value || base === undefined || name.length > LIMITS.expressionNesting) return value;
    // A definition has derivatives too, as theta_t.
    const inner = scope.parameters.has(base) ? undefined : this.valueOf(at, base);
    return inner && (inner.uses & USES.field || scope.definitions.has(base))
      ? this.derivatives(at, inner, name)
      : undefined;
  }

  private defined(at: Syntax, name: string): Expr {
    const { scope, pending } = this;
    if (pending.includes(name)) {
      const circle = [...pending.slice(pending.indexOf(name)), name].join(" → ");
      this.fail(
        at,
        `These names are defined by each other in a circle: ${circle}. Give one of them a value.`,
        "invalid-problem",
      );
    }
    if (pending.length >= LIMITS.definitionNesting)
      this.fail(
        at,
        `Names are defined by others deeper than the limit of ${LIMITS.definitionNesting}. Merge some.`,
        "limit",
      );
    const [known, source] = [definedIn(scope), scope.definitions.get(name) as Source];
    if (!known.has(name))
      known.set(name, new Binder(source, scope, [...pending, name]).bind(readExpression(source, vocabularyOf(scope))));
    return known.get(name) as Expr;
  }

  private coordinateOf({ kind, text }: Syntax): Coordinate | undefined {
    return (["space", "time"] as const).find((along) => kind === "name" && text === this.scope.coordinates[along]);
  }

  private called(syntax: Syntax): Expr {
    const { text: name, parts } = syntax;
    const { scope } = this;
    if (!vocabularyOf(scope).isFunction(name)) return this.withArguments(syntax);
    const source = scope.functions.get(name);
    if (name === "integral" && !source) return this.integral(syntax);
    const macro = source ? undefined : macroOf(name);
    const { least, most } = macro ?? (source ? { least: 1, most: 1 } : { least: 2, most: 2 });
    if (parts.length < least || parts.length > most)
      this.fail(syntax, `${name} takes ${plural(least, "argument")}, not ${parts.length}.`);
    if (parts.length > LIMITS.expressionDepth)
      this.fail(
        syntax,
        `${name} has more arguments than the limit of ${LIMITS.expressionDepth}. Use a table.`,
        "limit",
      );
    const args = parts.map((part) => this.bind(part));
    const isExtreme = ["min", "max"].includes(name) && !source && args.length === 1;
    if (isExtreme && !["outputs", "definitions", "until", "when", "set", "expression"].includes(this.source.key))
      this.fail(syntax, `${name} takes 2 arguments here, not 1. Over the window it is for results and events alone.`);
    if (name === "delta" && !source) this.checkDelta(syntax, args[0]);
    if (macro) return macro.build(isExtreme ? args.map(expanded) : args);
    if (source) return data(source, args[0], args[0].uses & USES.space ? scope.extent.space : scope.extent.time);
    const { space, time } = scope.coordinates;
    const along =
      this.coordinateOf(parts[1]) ?? this.fail(syntax, `the second argument of diff must be ${space} or ${time}.`);
    return this.derivative(syntax, args[0], along);
  }

  private checkDelta(at: Syntax, argument: Expr): void {
    const { space } = this.scope.coordinates;
    const slope = differentiate(expanded(argument), "space");
    if (!["equation", "initial", "definitions"].includes(this.source.key))
      this.fail(at, 'delta belongs in an equation or in "initial".', "unsupported-equation");
    if (slope.kind !== "constant" || slope.value.im !== 0 || slope.value.re === 0)
      this.fail(
        at,
        `delta must have the form delta(${space} - a). For a kick at one time, use "events".`,
        "unsupported-equation",
      );
  }

  /** A place, counted from the start of the window. It may move, but is the same for every x. */
  private placeOf(syntax: Syntax): Expr | undefined {
    const place = expanded(this.bind(syntax));
    return isLevel(place) && !(place.kind === "constant" && place.value.im !== 0)
      ? sub(place, constant(this.scope.origin.space))
      : undefined;
  }

  private integral(syntax: Syntax): Expr {
    const [integrand, along, ...limits] = syntax.parts;
    const places = limits.map((limit) => this.placeOf(limit));
    const { space } = this.scope.coordinates;
    if (
      (along && this.coordinateOf(along) !== "space") ||
      ![0, 2].includes(places.length) ||
      places.includes(undefined)
    )
      this.fail(
        syntax,
        `write integral(f, ${space}) for the whole domain, or integral(f, ${space}, a, b) with limits that do not hold ${space}. For an integral in time, add an unknown to "odes".`,
      );
    return reduced("integral", [expanded(this.bind(integrand)), ...(places as Expr[])]);
  }

  /** u(x, t) is the field u, v(t) the unknown v, and u(0, t) is u at a fixed place. */
  private withArguments(syntax: Syntax): Expr {
    const { text: name, parts } = syntax;
    const { origin, coordinates } = this.scope;
    const value = this.valueOf(syntax, name) ?? this.fail(syntax, unknownFunction(name, this.scope), "unknown-name");
    const [first, second] = parts.map((part) => this.coordinateOf(part));
    const isOfTime = value.kind === "field" && value.place === "anywhere";
    if (parts.length === 1 ? isOfTime && first === "time" : parts.length === 2 && first && second && first !== second)
      return value;
    if (parts.length === 1 && parts[0].kind === "number" && value.kind !== "field")
      return mul(value, this.bind(parts[0]));
    if (isLevel(value) || (value.kind !== "field" && parts.length !== 2)) {
      const written = `${name}(${parts.length === 1 ? parts[0].text : "…"})`;
      this.fail(
        syntax,
        `${written} is ambiguous: "${name}" is not a function. Write ${name} alone for its value, or ${name}*(…) for a product.`,
      );
    }
    const side = parts[0].kind === "side" ? Number(`${parts[0].text}1`) : 0;
    const place =
      parts.length === 2 && second === "time" ? this.placeOf(side ? parts[0].parts[0] : parts[0]) : undefined;
    if (!place) {
      const ways = `Write ${name}(${origin.space}, ${coordinates.time}) for its value at a fixed place, or ${name}*(…) for a product`;
      this.fail(syntax, `these arguments of ${name} are ambiguous. ${ways}.`);
    }
    return readAt(expanded(value), place, side);
  }

  /** The derivatives that the subscript of a name lists. */
  private derivatives(at: Syntax, inner: Expr, name: string): Expr {
    const { dx, dt } = splitDerivative(name, this.scope.coordinates) ?? { dx: 0, dt: 0 };
    let result = inner;
    for (let j = 0; j < dt + dx; j++) result = this.checked(at, this.derivative(at, result, j < dt ? "time" : "space"));
    return result;
  }

  private derivative(at: Syntax, inner: Expr, along: Coordinate): Expr {
    const plain = this.checked(at, expanded(inner));
    const parts = branches(plain);
    if (parts.length > LIMITS.expressionSize / 8)
      this.fail(
        at,
        `The derivative would pass the limit of ${LIMITS.expressionSize} operations. Nest diff less deeply.`,
        "limit",
      );
    const isConserved = (inner.uses & USES.field) !== 0 && inner.kind !== "field";
    const canSwitch = this.source.key === "equation" && (along === "time" || fieldsIn(plain).some(({ dx }) => dx > 0));
    // A flux may jump at a fixed place, which makes layers. A field may switch a stored quantity or a diffusive flux, which
    // is rounded off before it is differentiated. Any other jump would give a delta function.
    const givesDelta = (part: Expr): boolean =>
      part.kind === "call" &&
      JUMPS.includes(part.name) &&
      (part.uses & (USES[along] | USES.field)) !== 0 &&
      !(isConserved && part.uses === USES.space) &&
      !(canSwitch && isFieldSwitch(part));
    const fixed = parts.find(
      (part) => isDelta(part) || (along === "time" && part.kind === "reduce" && part.name !== "integral"),
    );
    if (fixed && "name" in fixed)
      this.fail(at, `${fixed.name} has no derivative here. Take it out of diff.`, "unsupported-equation");
    const jump = parts.find(givesDelta);
    if (jump) {
      const isSign = jump.kind === "call" && jump.name === "sign" && jump.uses & USES.field;
      const cure = `Smooth the jump with tanh${isSign ? ", or write sign(a)*abs(a)^n as a*abs(a)^(n - 1)" : ""}.`;
      this.fail(
        at,
        `The derivative of a jump is a delta function, which is not supported. ${cure}`,
        "unsupported-equation",
      );
    }
    return isConserved ? diff(inner, along) : differentiate(plain, along);
  }
}

/** The tree of a formula, with its derivatives of more than a field left as they were typed. */
export function bind(syntax: Syntax, source: Source, scope: Scope): Expr {
  return new Binder(source, scope).bind(syntax);
}

export function parseExpression(source: Source, scope: Scope): Expr {
  return expanded(bind(readExpression(source, vocabularyOf(scope)), source, scope));
}

/** Parses `left = right` into left − right, with its derivatives as they were typed. */
export function parseRelation(source: Source, scope: Scope): Expr {
  const [left, right] = readRelation(source, vocabularyOf(scope)).map((side) => bind(side, source, scope));
  return sub(left, right);
}
