import { Complex } from "complex.js";
import { toComplex, type Scalar } from "../support/complex.js";
import { BUILT_INS, type DataSource, type FunctionName } from "./functions.js";

/** Bits of `Expr.uses`. */
export const USES = { space: 1, time: 2, field: 4, rate: 8 } as const;

export type Coordinate = "space" | "time";
/** `gate` is a product in which a zero on the left wins, even over a value that is not finite. */
export type Operator = "add" | "sub" | "mul" | "div" | "pow" | "min" | "max" | "gate";

/** Where a field is read, if not at the running x: at a fixed x, or for an unknown of time alone, anywhere. */
export type Place = number | "anywhere";

export type Reduction = "integral" | "max" | "min";

interface Common {
  readonly args: readonly Expr[];
  readonly uses: number;
  readonly depth: number;
}

export type Expr = Common &
  (
    | { readonly kind: "constant"; readonly value: Complex }
    | { readonly kind: Coordinate }
    | {
        readonly kind: "field";
        readonly field: number;
        readonly dx: number;
        readonly dt: number;
        readonly place?: Place;
      }
    /** A derivative as it was typed. It marks what is conserved, and `expanded` multiplies it out. */
    | { readonly kind: "diff"; readonly along: Coordinate }
    /** Its first argument at the place of its second, or at the `side` −1 or 1 of it. */
    | { readonly kind: "at"; readonly side: number }
    /** Its first argument over all places, or for an integral perhaps between two others. */
    | { readonly kind: "reduce"; readonly name: Reduction }
    /** Real values that a lattice supplies by name, such as its spacing. */
    | { readonly kind: "plane"; readonly name: string }
    | { readonly kind: Operator }
    | { readonly kind: "call"; readonly name: FunctionName }
    | { readonly kind: "data"; readonly source: DataSource; readonly order: number; readonly span: number }
  );

export type FieldExpr = Extract<Expr, { kind: "field" }>;

function over(args: readonly Expr[]): Common {
  const [a, b = a] = args;
  return { args, uses: a.uses | b.uses, depth: 1 + Math.max(a.depth, b.depth) };
}

export function constant(value: Scalar): Expr {
  return { kind: "constant", value: toComplex(value), args: [], uses: 0, depth: 0 };
}

export const ZERO: Expr = constant(0);
export const ONE: Expr = constant(1);
export const SPACE: Expr = { kind: "space", args: [], uses: USES.space, depth: 0 };
export const TIME: Expr = { kind: "time", args: [], uses: USES.time, depth: 0 };

/** A field, differentiated `dx` times in space and `dt` times in time. */
export function field(index: number, dx: number = 0, dt: number = 0, place?: Place): Expr {
  if (place === "anywhere" && dx > 0) return ZERO;
  const uses = USES.field | (dt > 0 ? USES.rate : 0);
  return { kind: "field", field: index, dx, dt, place, args: [], uses, depth: 0 };
}

export function plane(name: string): Expr {
  return { kind: "plane", name, args: [], uses: USES.field, depth: 0 };
}

export function diff(inner: Expr, along: Coordinate): Expr {
  return { kind: "diff", along, ...over([inner]), uses: inner.uses | (along === "time" ? USES.rate : 0) };
}

/** What reads other places is a value of the state, whatever it holds, and the same at every x. */
function nonlocal(args: readonly Expr[]): Common {
  const uses = args.reduce((all, arg) => all | arg.uses, USES.field as number);
  return { args, uses: uses & ~USES.space, depth: 1 + Math.max(...args.map(({ depth }) => depth)) };
}

export const isNonlocal = ({ kind }: Expr): boolean => kind === "at" || kind === "reduce";

export function reduced(name: Reduction, args: readonly Expr[]): Expr {
  return { kind: "reduce", name, ...nonlocal(args) };
}

/** An expression, with no derivative left as it was typed, at a place. A fixed place becomes part of each field. */
export function readAt(inner: Expr, place: Expr, side: number = 0): Expr {
  if (isLevel(inner)) return inner;
  if (place.kind !== "constant" || side !== 0) return { kind: "at", side, ...nonlocal([inner, place]) };
  return substitute(inner, (part) => {
    if (part.kind === "field") return field(part.field, part.dx, part.dt, part.place ?? place.value.re);
    return part.kind === "space" ? place : isNonlocal(part) ? part : undefined;
  });
}

/** Whether an expression is the same at every x. */
export function isLevel(root: Expr): boolean {
  return walker<boolean>((expr, recurse) =>
    expr.kind === "field"
      ? expr.place !== undefined
      : isNonlocal(expr) || (expr.kind !== "space" && expr.args.every((arg) => recurse(arg))),
  )(root);
}

export function isNumber(expr: Expr, value: number): boolean {
  return expr.kind === "constant" && expr.value.re === value && expr.value.im === 0;
}

/** A constant result: real where that is defined, as sqrt(2), and complex otherwise, as sqrt(-2). */
function folded(isReal: boolean, real: () => number, complex: () => Complex): Expr {
  const value = isReal ? real() : NaN;
  return constant(Number.isNaN(value) ? complex() : value);
}

const FOLDS: Record<Operator, [(a: number, b: number) => number, (a: Complex, b: Complex) => Complex]> = {
  add: [(a, b) => a + b, (a, b) => a.add(b)],
  sub: [(a, b) => a - b, (a, b) => a.sub(b)],
  mul: [(a, b) => a * b, (a, b) => a.mul(b)],
  gate: [(a, b) => a * b, (a, b) => a.mul(b)],
  div: [(a, b) => a / b, (a, b) => a.div(b)],
  pow: [Math.pow, (a, b) => (b.re === 2 && b.im === 0 ? a.mul(a) : a.pow(b))],
  min: [Math.min, (a, b) => new Complex(Math.min(a.re, b.re), 0)],
  max: [Math.max, (a, b) => new Complex(Math.max(a.re, b.re), 0)],
};

/** A step that a field throws. */
export const isFieldSwitch = (expr: Expr): boolean =>
  expr.kind === "call" && expr.name === "step" && (expr.uses & USES.field) !== 0;

export const isDelta = (expr: Expr): boolean => expr.kind === "call" && expr.name === "delta";

/** A coordinate is counted from its origin, and t − t₀ must keep its digits there. */
const isShifted = ({ kind, depth, args }: Expr): boolean =>
  kind === "add" && depth === 1 && args[1].kind === "constant";

/** Builds `a kind b`, folding constants and dropping zeros and ones. */
export function operate(kind: Operator, a: Expr, b: Expr): Expr {
  if (kind === "gate" && isNumber(a, 0)) return ZERO;
  if (kind === "gate" && (a.kind === "constant" || b.kind === "constant")) return mul(a, b);
  if (a.kind === "constant" && b.kind === "constant") {
    const [real, complex] = FOLDS[kind];
    return folded(
      a.value.im === 0 && b.value.im === 0,
      () => real(a.value.re, b.value.re),
      () => complex(a.value, b.value),
    );
  }
  if ((kind === "add" && isNumber(a, 0)) || (kind === "mul" && isNumber(a, 1))) return b;
  if ((kind === "add" || kind === "sub") && isNumber(b, 0)) return a;
  if ((kind === "mul" || kind === "div" || kind === "pow") && isNumber(b, 1)) return a;
  if (((kind === "mul" || kind === "div") && isNumber(a, 0)) || (kind === "mul" && isNumber(b, 0))) return ZERO;
  if (kind === "pow" && isNumber(b, 0)) return ONE;
  if (kind === "sub" && isNumber(a, 0)) return neg(b);
  if ((kind === "add" || kind === "sub") && isShifted(a) && b.kind === "constant")
    return add(a.args[0], operate(kind, a.args[1], b));
  if (kind === "sub" && a.kind === "constant" && isShifted(b)) return sub(sub(a, b.args[1]), b.args[0]);
  if (kind === "mul" && b.kind === "constant") return mul(b, a);
  if (kind === "mul" && a.kind === "constant" && b.kind === "mul" && b.args[0].kind === "constant") {
    return mul(mul(a, b.args[0]), b.args[1]);
  }
  return { kind, ...over([a, b]) };
}

export const add = (a: Expr, b: Expr): Expr => operate("add", a, b);
export const sub = (a: Expr, b: Expr): Expr => operate("sub", a, b);
export const mul = (a: Expr, b: Expr): Expr => operate("mul", a, b);
export const div = (a: Expr, b: Expr): Expr => operate("div", a, b);
export const pow = (a: Expr, b: Expr): Expr => operate("pow", a, b);
export const neg = (a: Expr): Expr => mul(constant(-1), a);

export const total = (terms: readonly Expr[]): Expr => terms.reduce(add, ZERO);

export function call(name: FunctionName, arg: Expr): Expr {
  if (arg.kind !== "constant") return { kind: "call", name, ...over([arg]) };
  const { real, complex } = BUILT_INS[name];
  return folded(
    arg.value.im === 0,
    () => real(arg.value.re),
    () => complex(arg.value),
  );
}

export function data(source: DataSource, arg: Expr, span: number, order: number = 0): Expr {
  return { kind: "data", source, order, span, ...over([arg]) };
}

/** The same operation on other arguments. */
export function withArgs(expr: Expr, args: readonly Expr[]): Expr {
  switch (expr.kind) {
    case "constant":
    case "space":
    case "time":
    case "field":
    case "plane":
      return expr;
    case "diff":
      return diff(args[0], expr.along);
    case "at":
      return readAt(args[0], args[1], expr.side);
    case "reduce":
      return reduced(expr.name, args);
    case "call":
      return call(expr.name, args[0]);
    case "data":
      return data(expr.source, args[0], expr.span, expr.order);
    default:
      return operate(expr.kind, args[0], args[1]);
  }
}

/** A recursion over a tree that visits shared branches once. */
export function walker<Result>(visit: (expr: Expr, recurse: (expr: Expr) => Result) => Result): (expr: Expr) => Result {
  const known = new Map<Expr, Result>();
  return function recurse(expr: Expr): Result {
    if (!known.has(expr)) known.set(expr, visit(expr, recurse));
    return known.get(expr) as Result;
  };
}

/** Replaces every outermost branch for which `replace` gives something. */
export function substitute(root: Expr, replace: (expr: Expr) => Expr | undefined): Expr {
  return walker<Expr>((expr, recurse) => replace(expr) ?? withArgs(expr, expr.args.map(recurse)))(root);
}

/** What is left of a formula when all fields and their derivatives are zero. */
export function withoutFields(root: Expr): Expr {
  return substitute(root, ({ kind }) => (kind === "field" ? ZERO : undefined));
}

/** log(1 + exp(side·z)), in a form that does not overflow. */
export function softplus(z: Expr, side = 1): Expr {
  const size = call("abs", z);
  return add(div(add(mul(constant(side), z), size), constant(2)), call("log", add(ONE, call("exp", neg(size)))));
}

/** Past this argument an exponential is near the end of the range of doubles. */
const EXTREME_EXPONENT = 600;

export function fixCoordinate(root: Expr, coordinate: Coordinate, value: number): Expr {
  const withValue = (tree: Expr, fixed: Expr): Expr =>
    substitute(tree, (expr) => (!(expr.uses & USES[coordinate]) ? expr : expr.kind === coordinate ? fixed : undefined));
  const isExtreme = (expr: Expr): boolean => {
    const isExponential =
      expr.kind === "call" && expr.uses === USES[coordinate] && ["exp", "cosh", "sinh", "sech"].includes(expr.name);
    const argument = isExponential ? withValue(expr.args[0], constant(value)) : ZERO;
    return argument.kind === "constant" && Math.abs(argument.value.re) > EXTREME_EXPONENT;
  };
  const parts = branches(root);
  if (!parts.some(({ kind }) => kind === "div") || !parts.some(isExtreme)) return withValue(root, constant(value));
  // A part would overflow. Left as a formula in the other coordinate, it is evaluated with a wider range.
  const other = coordinate === "space" ? TIME : SPACE;
  return withValue(root, add(constant(value), sub(other, other)));
}

/** Every branch once, each after its arguments. */
export function branches(root: Expr): Expr[] {
  const found: Expr[] = [];
  walker<void>((expr, recurse) => {
    expr.args.forEach((arg) => recurse(arg));
    found.push(expr);
  })(root);
  return found;
}

export function fieldsIn(root: Expr): FieldExpr[] {
  return branches(root).filter((expr) => expr.kind === "field");
}

/** The outermost branches that hold no field and are not constant: coefficients and sources. */
export function coefficientsIn(root: Expr): Expr[] {
  const outermost = [root, ...branches(root).flatMap((expr) => (expr.uses & USES.field ? expr.args : []))];
  return [...new Set(outermost)].filter((expr) => !(expr.uses & USES.field) && expr.kind !== "constant");
}

/** The first operation on a field that has no complex derivative. */
export function nonAnalyticPart(root: Expr): Expr | undefined {
  return branches(root).find((expr) => {
    if (!(expr.uses & USES.field)) return false;
    return expr.kind === "call" ? !BUILT_INS[expr.name].analytic : ["min", "max", "data", "gate"].includes(expr.kind);
  });
}

/** Whether two trees are spelled alike. */
export function isSame(a: Expr, b: Expr): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || a.depth !== b.depth || a.uses !== b.uses) return false;
  if (a.kind === "constant" && b.kind === "constant") return a.value.re === b.value.re && a.value.im === b.value.im;
  if (a.kind === "field" && b.kind === "field")
    return a.field === b.field && a.dx === b.dx && a.dt === b.dt && a.place === b.place;
  const labelOf = (expr: Expr): unknown =>
    "name" in expr ? expr.name : "source" in expr ? expr.source : "side" in expr && expr.side;
  return (
    labelOf(a) === labelOf(b) && a.args.length === b.args.length && a.args.every((arg, j) => isSame(arg, b.args[j]))
  );
}

/** The degree of a product of powers of fields; NaN for anything else. */
export function degreeOf({ kind, uses, args: [a, b] }: Expr): number {
  if (!(uses & USES.field)) return 0;
  if (kind === "mul" || kind === "div") return degreeOf(a) + (kind === "mul" ? 1 : -1) * degreeOf(b);
  return kind === "field" ? 1 : kind === "pow" && b.kind === "constant" ? degreeOf(a) * b.value.re : NaN;
}

/** Whether an expression is a square plus a positive constant, whose root is smooth. */
export function isPositive({ kind, args: [a, b] }: Expr): boolean {
  const isSquare =
    a && ((a.kind === "mul" && isSame(a.args[0], a.args[1])) || (a.kind === "pow" && isNumber(a.args[1], 2)));
  return kind === "add" && isSquare && b.kind === "constant" && b.value.re > 0;
}
