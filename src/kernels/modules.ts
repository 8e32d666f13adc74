import { range } from "../support/arrays.js";
import {
  f64,
  f64x2,
  forOffsets,
  FunctionBuilder,
  i32,
  moveOn,
  until,
  type Int,
  type Statement,
  type Vector,
} from "./assembler.js";
import { assign, assignInverse, loadPair, minus, pairVariable, storePair, times } from "./pairs.js";
import { FLOOR, FLUSH, PAIR } from "./kernels.js";

// Each builder here gives the WebAssembly twin of the method of the same name in scalar.ts.

/** Where, in the heap's table, a kernel finds its weights, in doubles, and its addresses, in integers. */
export const WEIGHTS = 0;
export const ADDRESSES = 512;

const { add, sub, mul, abs, max, load, loadBoth, store } = f64x2;
export const TABLE = i32.constant(0);

export function addressesFromTable(fn: FunctionBuilder, count: number): Int[] {
  return range(0, count).map((j) => fn.define(i32.bytes(i32.load(TABLE, ADDRESSES + j))));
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

/** A spread keeps this many sums in registers, and so takes four real nodes at a time, or two complex ones. */
const SUMS = 8;

/** run(x, mirror, count, imaginary, weights, terms), one pole in each lane. */
export function spreadModule(isComplex: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(6);
  const [x, mirror, end, imaginary, weights] = fn.inBytes();
  const tableEnd = fn.define(i32.mul(fn.parameters[5], i32.constant(4)));
  const [i, entry, source, weight] = range(0, 4).map(() => fn.variable("i32"));
  const [factor, value] = [pairVariable(fn), fn.variable("v128")];
  const parts = isComplex ? [source, i32.add(source, imaginary)] : [source];
  const nodes = range(0, SUMS / 2 / parts.length).map(() => parts.map(() => pairVariable(fn)));
  const [floor, zero] = [FLOOR, 0].map((each) => fn.define(f64x2.constant(each))).map((re) => ({ re, im: re }));
  const addTerm = [
    source.set(i32.add(i32.bytes(i32.load(entry, ADDRESSES)), i)),
    ...assign(factor, loadPair(weight)),
    ...nodes.flatMap((sums, n) =>
      sums.flatMap(({ re, im }, part) => [
        value.set(loadBoth(parts[part], n)),
        re.set(add(re, mul(factor.re, value))),
        im.set(add(im, mul(factor.im, value))),
      ]),
    ),
    moveOn(weight, PAIR),
  ];
  const start = nodes.flatMap((sums) => sums.flatMap((sum, part) => assign(sum, part ? zero : floor)));
  const results = nodes.flatMap(([ofRe, ofIm], n) =>
    isComplex
      ? [
          ...storePair(x, { re: sub(ofRe.re, ofIm.im), im: add(ofIm.re, ofRe.im) }, PAIR * n),
          ...storePair(mirror, { re: add(ofRe.re, ofIm.im), im: sub(ofIm.re, ofRe.im) }, PAIR * n),
        ]
      : storePair(x, ofRe, PAIR * n),
  );
  const targets = isComplex ? [x, mirror] : [x];
  const ends = targets.map((target) => fn.define(i32.add(target, i32.mul(end, i32.constant(PAIR)))));
  fn.add(
    forOffsets(i, end, nodes.length, [
      ...start,
      weight.set(weights),
      forOffsets(entry, tableEnd, 1 / 2, addTerm),
      ...results,
      ...targets.map((target) => moveOn(target, PAIR * nodes.length)),
    ]),
    ...ends.flatMap((past) => nodes.flatMap((_, n) => storePair(past, zero, PAIR * n))),
  );
  return fn.compile();
}

/** So many of the values that a sweep is about to reach stay in registers; more would spill. */
const IN_REGISTERS = 4;

/**
 * run(x, pivot, step, count). A sweep waits on its own last result, so the nearest value is updated first. Values are
 * stored on the way, or the compiler would load all factors at once and run out of registers.
 */
export function sweepModule(width: number, forward: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(4);
  const [x, row, step, end] = fn.inBytes();
  const [own, factor, ...pending] = range(0, 2 + Math.min(width, IN_REGISTERS)).map(() => pairVariable(fn));
  // Offsets cannot be negative, so a backward sweep's pointers lead by the width.
  const ahead = (j: number): number => PAIR * (forward ? j : width - j);
  if (!forward) fn.add(moveOn(x, -PAIR * width), moveOn(row, -PAIR * width));
  const update = range(1, width + 1).flatMap((j) => {
    const value = minus(pending[j] ?? loadPair(x, ahead(j)), times(factor, own));
    const kept = pending[j - 1];
    const isStored = !kept || j % 2 === 1;
    return [
      ...assign(factor, loadPair(row, ahead(j))),
      ...(kept ? assign(kept, value) : []),
      ...(isStored ? storePair(x, kept ?? value, ahead(j)) : []),
    ];
  });
  const divide = forward
    ? []
    : [...assign(factor, loadPair(row, ahead(0))), ...storePair(x, times(factor, own), ahead(0))];
  const body = [
    ...assign(own, pending[0] ?? loadPair(x, ahead(0))),
    ...update,
    ...divide,
    moveOn(x, forward ? PAIR : -PAIR),
    row.set(i32.add(row, step)),
  ];
  fn.add(
    ...pending.flatMap((value, j) => assign(value, loadPair(x, ahead(j)))),
    forOffsets(fn.variable("i32"), end, 1, body),
    ...pending.flatMap((value, j) => storePair(x, value, ahead(j))),
  );
  return fn.compile();
}

/** run(at, width, count, source, step, shift) */
export function eliminateModule(): WebAssembly.Module {
  const fn = new FunctionBuilder(6);
  const [at, width, end, source, step, shift] = fn.inBytes();
  const half = fn.define(i32.mul(width, i32.constant(PAIR)));
  const stride = fn.define(i32.add(i32.add(half, half), i32.constant(8 * PAIR)));
  const [first, entry, from, above, j] = range(0, 5).map(() => fn.variable("i32"));
  const [factor, value] = range(0, 2).map(() => pairVariable(fn));
  const [tau, square, change] = [loadBoth(shift, PAIR), ...[0, 0].map(f64x2.constant)].map((each) => fn.define(each));
  const alongRow = (body: Statement[]): Statement =>
    forOffsets(j, stride, PAIR, [entry.set(i32.add(first, j)), ...body]);
  const rightOf = (body: Statement[]): Statement => forOffsets(j, half, PAIR, body);

  const fill = [
    from.set(source),
    alongRow([...storePair(entry, { re: mul(tau, loadBoth(from)), im: mul(tau, loadBoth(from, 1)) }), moveOn(from, 2)]),
    ...storePair(at, minus(loadPair(at), loadPair(shift))),
  ];
  const target = i32.add(entry, j);
  const subtract = [
    entry.set(first),
    above.set(i32.sub(at, i32.mul(stride, fn.parameters[1]))),
    until(i32.atLeast(entry, at), [
      ...assign(factor, loadPair(entry)),
      rightOf([
        ...assign(value, loadPair(i32.add(above, j), PAIR)),
        ...storePair(target, minus(loadPair(target, PAIR), times(factor, value)), PAIR),
      ]),
      moveOn(entry, PAIR),
      above.set(i32.add(above, stride)),
    ]),
  ];
  const scale = [
    ...assign(value, loadPair(at)),
    ...assignInverse(factor, value, square),
    alongRow([...assign(value, loadPair(entry)), ...storePair(entry, times(factor, value))]),
    ...storePair(at, factor),
  ];
  const moved = minus(loadPair(i32.add(at, j), PAIR), loadPair(i32.add(i32.sub(at, stride), j), PAIR));
  const compare = rightOf([change.set(max(change, max(abs(moved.re), abs(moved.im))))]);
  const advance = [at.set(i32.add(at, stride)), source.set(i32.add(source, step))];
  const row = [first.set(i32.sub(at, half)), ...fill, ...subtract, ...scale, compare, ...advance];
  fn.add(forOffsets(fn.variable("i32"), end, 1, row));
  return fn.compile(f64.max(f64x2.lane(change, 0), f64x2.lane(change, 1)));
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
