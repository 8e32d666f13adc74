import { BUILT_INS, isFunctionName, type FunctionName } from "./functions.js";
import { add, call, constant, div, mul, ONE, operate, pow, reduced, sub, type Expr } from "./tree.js";

/** A function that can be typed: how many arguments it takes, and the tree that it stands for. */
export interface Macro {
  least: number;
  most: number;
  build(args: Expr[]): Expr;
}

const of = (count: number, build: (...args: Expr[]) => Expr): Macro => ({
  least: count,
  most: count,
  build: (args) => build(...args),
});
const alias = (name: FunctionName): Macro => of(1, (u) => call(name, u));
const inverse = (name: FunctionName): Macro => of(1, (u) => div(ONE, call(name, u)));
const logarithm = (base: number): Macro => of(1, (u) => div(call("log", u), constant(Math.log(base))));
const extreme = (kind: "min" | "max"): Macro => ({
  least: 1,
  most: Infinity,
  build: (args) => (args.length === 1 ? reduced(kind, args) : args.reduce((a, b) => operate(kind, a, b))),
});

const MACROS = new Map<string, Macro>(
  Object.entries({
    ...Object.fromEntries(Object.keys(BUILT_INS).map((name) => [name, alias(name as FunctionName)])),
    ...{ min: extreme("min"), max: extreme("max"), ln: alias("log"), log10: logarithm(10), log2: logarithm(2) },
    ...{ heaviside: alias("step"), Heaviside: alias("step"), sgn: alias("sign"), Re: alias("re"), Im: alias("im") },
    ...{ arcsin: alias("asin"), arccos: alias("acos"), arctan: alias("atan") },
    ...{ arcsinh: alias("asinh"), arccosh: alias("acosh"), arctanh: alias("atanh") },
    ...{ cot: inverse("tan"), sec: inverse("cos"), csc: inverse("sin"), coth: inverse("tanh") },
    pow: of(2, pow),
    ceil: of(1, (u) => sub(constant(0), call("floor", sub(constant(0), u)))),
    mod: of(2, (a, b) => sub(a, mul(b, call("floor", div(a, b))))),
    if: of(3, (test, yes, no) => add(operate("gate", test, yes), operate("gate", sub(ONE, test), no))),
  }),
);

export const FUNCTION_NAMES: readonly string[] = [...MACROS.keys(), "diff", "integral"];

/** These came after users could have values of their names. */
const LATER = ["floor", "delta", "asinh", "acosh", "atanh"];

export function macroOf(name: string): Macro | undefined {
  return MACROS.get(name);
}

/** Whether a name before a bracket is a function even if the user has a value of that name, as a parameter `step`. */
export function isAlwaysFunction(name: string): boolean {
  return (isFunctionName(name) && !LATER.includes(name)) || ["min", "max", "diff"].includes(name);
}

/** 1 where the comparison holds, and 0 elsewhere. */
export function comparison(mark: string, a: Expr, b: Expr): Expr {
  const [low, high] = mark.startsWith("<") ? [a, b] : [b, a];
  return mark.endsWith("=") ? call("step", sub(high, low)) : sub(ONE, call("step", sub(low, high)));
}
