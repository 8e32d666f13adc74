import { range } from "../support/arrays.js";
import {
  f64,
  f64x2,
  forOffsets,
  FunctionBuilder,
  i32,
  moveOn,
  type Int,
  type Statement,
  type Variable,
  type Vector,
} from "./assembler.js";
import { assign, loadPair, pairVariable, times } from "./pairs.js";
import { FLOOR, FLUSH, PAIR } from "./kernels.js";

// Each builder here gives the WebAssembly twin of the method of the same name in scalar.ts.

/** Where, in the heap's table, a kernel finds its weights and its addresses. */
export const WEIGHTS = 0;
export const ADDRESSES = 256;

const { add, sub, mul, load, loadBoth, store } = f64x2;
const TABLE = i32.constant(0);

export function addressesFromTable(fn: FunctionBuilder, count: number): Int[] {
  return range(0, count).map((j) => fn.define(i32.bytes(i32.truncate(f64.load(TABLE, ADDRESSES + j)))));
}

/** run(out, count), two nodes at a time. */
export function combineModule(terms: number): WebAssembly.Module {
  const fn = new FunctionBuilder(2);
  const [out, end] = fn.inBytes();
  const sources = addressesFromTable(fn, terms);
  const weights = range(0, terms).map((j) => fn.define(loadBoth(TABLE, WEIGHTS + j)));
  const i = fn.variable("i32");
  const total = sources.map((source, j) => mul(weights[j], load(i32.add(source, i)))).reduce((a, b) => add(a, b));
  fn.add(forOffsets(i, end, 2, [store(i32.add(out, i), total)]));
  return fn.compile();
}

/** run(at, count). The last two values are read first, which covers an odd count. */
export function largestModule(): WebAssembly.Module {
  const fn = new FunctionBuilder(2);
  const [at, end] = fn.inBytes();
  const lastPair = fn.define(i32.sub(end, i32.constant(16)));
  const value = fn.define(load(i32.add(at, lastPair)));
  const largest = fn.define(f64x2.abs(value));
  // v − v is 0 for a finite v and NaN otherwise.
  const poison = fn.define(sub(value, value));
  const i = fn.variable("i32");
  fn.add(
    forOffsets(i, lastPair, 2, [
      value.set(load(i32.add(at, i))),
      largest.set(f64x2.max(largest, f64x2.abs(value))),
      poison.set(add(poison, sub(value, value))),
    ]),
  );
  fn.add(largest.set(add(largest, poison)));
  return fn.compile(f64.max(f64x2.lane(largest, 0), f64x2.lane(largest, 1)));
}

/** run(x, mirror, count, imaginary), one pole in each lane. */
export function spreadModule(terms: number, isComplex: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(4);
  const [x, mirror, end, imaginary] = fn.inBytes();
  const sources = addressesFromTable(fn, terms);
  const [i, iImaginary] = [fn.variable("i32"), fn.variable("i32")];
  const [rr, ir, ri, ii, weightRe, weightIm, value] = range(0, 7).map(() => fn.variable("v128"));
  const floor = fn.define(f64x2.constant(FLOOR));
  const accumulate = (source: Int, at: Int, byRe: Variable<"v128">, byIm: Variable<"v128">): Statement[] => [
    value.set(loadBoth(i32.add(source, at))),
    byRe.set(add(byRe, mul(weightRe, value))),
    byIm.set(add(byIm, mul(weightIm, value))),
  ];
  const sums = sources.flatMap((source, j) => [
    weightRe.set(load(TABLE, WEIGHTS + PAIR * j)),
    weightIm.set(load(TABLE, WEIGHTS + PAIR * j + 2)),
    ...accumulate(source, i, rr, ir),
    ...(isComplex ? accumulate(source, iImaginary, ri, ii) : []),
  ]);
  const results = isComplex
    ? [
        store(x, sub(rr, ii)),
        store(x, add(ri, ir), 2),
        store(mirror, add(rr, ii)),
        store(mirror, sub(ri, ir), 2),
        moveOn(mirror, PAIR),
      ]
    : [store(x, rr), store(x, ir, 2)];
  const start = [
    rr.set(floor),
    ir.set(floor),
    ri.set(f64x2.constant(0)),
    ii.set(f64x2.constant(0)),
    iImaginary.set(i32.add(i, imaginary)),
  ];
  fn.add(forOffsets(i, end, 1, [...start, ...sums, ...results, moveOn(x, PAIR)]));
  return fn.compile();
}

/** The latest results of a sweep that stay in registers; more would spill. */
const IN_REGISTERS = 3;

/**
 * run(x, rows, step, count). A sweep waits on its own last result, so the latest values stay in registers, and the
 * nearest one is used last.
 */
export function sweepModule(width: number, forward: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(4);
  const [x, row, step, end] = fn.inBytes();
  const direction = forward ? PAIR : -PAIR;
  const [own, factor, result, ...recent] = range(0, Math.min(width, IN_REGISTERS) + 3).map(() => pairVariable(fn));
  // Offsets cannot be negative, so a forward sweep's pointer trails by the width.
  const behind = (j: number): number => PAIR * (forward ? width - j : j);
  if (forward) fn.add(moveOn(x, -PAIR * width));
  recent.forEach((known, j) => fn.add(...assign(known, loadPair(x, behind(j + 1)))));
  const start = forward
    ? [
        ...assign(own, loadPair(x, behind(0))),
        ...assign(factor, loadPair(row, 0)),
        ...assign(result, times(factor, own)),
      ]
    : assign(result, loadPair(x, behind(0)));
  const farthestFirst = range(0, width).reverse();
  const eliminate = farthestFirst.flatMap((j) => {
    const product = times(factor, recent[j] ?? own);
    return [
      ...(recent[j] ? [] : assign(own, loadPair(x, behind(j + 1)))),
      ...assign(factor, loadPair(row, PAIR * (forward ? j + 1 : j))),
      ...assign(result, { re: sub(result.re, product.re), im: sub(result.im, product.im) }),
    ];
  });
  const shift = range(0, recent.length)
    .reverse()
    .flatMap((j) => assign(recent[j], j === 0 ? result : recent[j - 1]));
  const finish = [
    store(x, result.re, behind(0)),
    store(x, result.im, behind(0) + 2),
    moveOn(x, direction),
    row.set(i32.add(row, step)),
  ];
  fn.add(forOffsets(fn.variable("i32"), end, 1, [...start, ...eliminate, ...shift, ...finish]));
  return fn.compile();
}

/** run(out, x, mirror, count, imaginary), two nodes at a time. */
export function gatherModule(isComplex: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(5);
  const [out, x, mirror, end, imaginary] = fn.inBytes();
  const [i, first, second] = [fn.variable("i32"), fn.variable("v128"), fn.variable("v128")];
  const flush = fn.define(f64x2.constant(FLUSH));
  const poles = (offset: number): Vector => (isComplex ? add(load(x, offset), load(mirror, offset)) : load(x, offset));
  const body = (isComplex ? [out, i32.add(out, imaginary)] : [out]).flatMap((target, part) => [
    first.set(poles(2 * part)),
    second.set(poles(PAIR + 2 * part)),
    store(i32.add(target, i), sub(add(add(f64x2.zip(first, second, 0), f64x2.zip(first, second, 1)), flush), flush)),
  ]);
  fn.add(forOffsets(i, end, 2, [...body, moveOn(x, 2 * PAIR), moveOn(mirror, 2 * PAIR)]));
  return fn.compile();
}
