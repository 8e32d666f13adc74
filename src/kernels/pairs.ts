import { f64x2, type FunctionBuilder, type Int, type Statement, type Variable, type Vector } from "./assembler.js";

const { add, sub, mul, div, neg, load, store } = f64x2;

/** A pole pair in WebAssembly: a complex value for each of two poles, one in each lane. */
export interface Pair {
  re: Vector;
  im: Vector;
}

export type PairVariable = Record<keyof Pair, Variable<"v128">>;

export const pairVariable = (fn: FunctionBuilder): PairVariable => ({
  re: fn.variable("v128"),
  im: fn.variable("v128"),
});
export const assign = (to: PairVariable, from: Pair): Statement[] => [to.re.set(from.re), to.im.set(from.im)];
export const loadPair = (address: Int, offset: number = 0): Pair => ({
  re: load(address, offset),
  im: load(address, offset + 2),
});
export const storePair = (address: Int, { re, im }: Pair, offset: number = 0): Statement[] => [
  store(address, re, offset),
  store(address, im, offset + 2),
];
export const minus = (a: Pair, b: Pair): Pair => ({ re: sub(a.re, b.re), im: sub(a.im, b.im) });
export const times = (a: Pair, b: Pair): Pair => ({
  re: sub(mul(a.re, b.re), mul(a.im, b.im)),
  im: add(mul(a.re, b.im), mul(a.im, b.re)),
});
/** to = 1/value. `square` is overwritten. */
export const assignInverse = (to: PairVariable, value: PairVariable, square: Variable<"v128">): Statement[] => [
  square.set(add(mul(value.re, value.re), mul(value.im, value.im))),
  ...assign(to, { re: div(value.re, square), im: div(neg(value.im), square) }),
];
