import { range } from "../support/arrays.js";
import {
  f64,
  f64x2,
  forOffsets,
  FunctionBuilder,
  i32,
  moveOn,
  until,
  when,
  type Double,
  type Int,
  type Statement,
  type Vector,
} from "./assembler.js";
import { PAIR, PIVOT_GAIN, ROW, TAIL } from "./kernels.js";
import { assign, assignInverse, loadPair, minus, pairVariable, storePair, times, type Pair } from "./pairs.js";

// The WebAssembly twins of band.ts.

const { add, sub, mul, load, loadBoth, store } = f64x2;
const [ZERO, ONE] = [0, 1].map(i32.constant);
const pairsOn = (address: Int, count: Int): Int => i32.add(address, i32.mul(count, i32.constant(8 * PAIR)));
const rowsOn = (address: Int, count: Int): Int => i32.add(address, i32.mul(count, i32.constant(8 * ROW.size)));

/** run(row, rowStep, count, offset, step, source, stride, factor) */
export function assembleModule(width: number): WebAssembly.Module {
  const fn = new FunctionBuilder(8);
  const [row, rowStep, end, offset, step, source, stride, factor] = fn.inBytes();
  const [at, from, done, value] = [fn.variable("i32"), fn.variable("i32"), fn.variable("i32"), fn.variable("v128")];
  const halves = [0, 2].map((half) => fn.define(load(factor, half)));
  const addEntry = [
    value.set(loadBoth(from)),
    ...halves.map((half, j) => store(at, add(load(at, 2 * j), mul(value, half)), 2 * j)),
    at.set(i32.add(at, step)),
    from.set(i32.add(from, stride)),
  ];
  const start = [at.set(i32.add(i32.bytes(i32.load(row, ROW.diagonal)), offset)), from.set(i32.add(source, done))];
  fn.add(
    forOffsets(done, end, 1, [...start, ...range(0, width).flatMap(() => addEntry), row.set(i32.add(row, rowStep))]),
  );
  return fn.compile();
}

/** run(rows, count, multipliers) */
export function factorModule(): WebAssembly.Module {
  const fn = new FunctionBuilder(3);
  const [row, , multipliers] = fn.inBytes();
  const end = fn.define(rowsOn(row, fn.parameters[1]));
  const [diagonal, right, below, pivot, j, other, entry, at, last] = range(0, 9).map(() => fn.variable("i32"));
  const [best, size] = [fn.variable("f64"), fn.variable("f64")];
  const [inverse, factor, value] = range(0, 3).map(() => pairVariable(fn));
  const square = fn.variable("v128");
  const lookAt = (index: Int): Statement[] => [
    other.set(rowsOn(row, index)),
    entry.set(pairsOn(i32.bytes(i32.load(other, ROW.diagonal)), i32.sub(ZERO, index))),
  ];
  const sizeHere: Double = f64.mul(
    f64.add(f64.abs(f64.load(entry)), f64.abs(f64.load(entry, 2))),
    f64.load(other, ROW.weight),
  );
  const forRowsBelow = (body: Statement[]): Statement[] => [
    j.set(ONE),
    until(i32.above(j, below), [...lookAt(j), ...body, j.set(i32.add(j, ONE))]),
  ];
  /** Takes `at` along the pivot's row up to `last`, and `entry` along the other row. */
  const alongRows = (body: Statement[]): Statement =>
    until(i32.atLeast(at, last), [...body, moveOn(at, PAIR), moveOn(entry, PAIR)]);

  const choosePivot = [
    ...lookAt(ZERO),
    diagonal.set(entry),
    best.set(f64.mul(f64.constant(PIVOT_GAIN), sizeHere)),
    pivot.set(ZERO),
    ...forRowsBelow([size.set(sizeHere), when(f64.above(size, best), [best.set(size), pivot.set(j)])]),
    i32.store(row, pivot, ROW.pivot),
  ];
  const swapRows = [
    ...lookAt(pivot),
    j.set(i32.add(i32.load(other, ROW.right), pivot)),
    at.set(diagonal),
    last.set(pairsOn(diagonal, i32.add(i32.max(right, j), ONE))),
    alongRows([...assign(value, loadPair(at)), ...storePair(at, loadPair(entry)), ...storePair(entry, value)]),
    f64.store(other, f64.load(row, ROW.weight), ROW.weight),
    i32.store(other, i32.sub(right, pivot), ROW.right),
    right.set(j),
    i32.store(row, right, ROW.right),
  ];
  const invert = [
    ...assign(value, loadPair(diagonal)),
    ...assignInverse(inverse, value, square),
    ...storePair(diagonal, inverse),
    last.set(pairsOn(diagonal, right)),
  ];
  const update = minus(loadPair(entry, PAIR), times(factor, value));
  const eliminate = forRowsBelow([
    ...assign(factor, times(loadPair(entry), inverse)),
    ...storePair(multipliers, factor),
    moveOn(multipliers, PAIR),
    when(f64.above(sizeHere, f64.constant(0)), [
      at.set(diagonal),
      alongRows([
        ...assign(value, loadPair(at, PAIR)),
        store(entry, update.re, PAIR),
        store(entry, update.im, PAIR + 2),
      ]),
      i32.store(other, i32.max(i32.load(other, ROW.right), i32.sub(right, j)), ROW.right),
    ]),
  ]);
  const start = [right.set(i32.load(row, ROW.right)), below.set(i32.load(row, ROW.below))];
  fn.add(
    until(i32.atLeast(row, end), [
      ...start,
      ...choosePivot,
      when(pivot, swapRows),
      ...invert,
      ...eliminate,
      moveOn(row, ROW.size),
    ]),
  );
  return fn.compile();
}

/** run(rows, count, multipliers, x) */
export function substituteModule(): WebAssembly.Module {
  const fn = new FunctionBuilder(4);
  const [first, , multipliers, x] = fn.inBytes();
  const [row, end] = [fn.define(first), fn.define(rowsOn(first, fn.parameters[1]))];
  const [at, last, entry] = range(0, 3).map(() => fn.variable("i32"));
  const [own, factor, known] = range(0, 3).map(() => pairVariable(fn));
  const tail = fn.define(f64x2.constant(TAIL));
  const round = (value: Vector): Vector => sub(add(value, tail), tail);
  const flushed = ({ re, im }: Pair): Pair => ({ re: round(re), im: round(im) });

  const forward = [
    at.set(pairsOn(x, i32.load(row, ROW.pivot))),
    ...assign(own, flushed(loadPair(at))),
    when(i32.load(row, ROW.pivot), storePair(at, loadPair(x))),
    ...storePair(x, own),
    moveOn(x, PAIR),
    at.set(x),
    last.set(pairsOn(x, i32.load(row, ROW.below))),
    until(i32.atLeast(at, last), [
      ...assign(factor, loadPair(multipliers)),
      ...storePair(at, minus(loadPair(at), times(factor, own))),
      moveOn(multipliers, PAIR),
      moveOn(at, PAIR),
    ]),
    moveOn(row, ROW.size),
  ];
  // The nearest known value is used last, since the sweep waits on it.
  const backward = [
    moveOn(row, -ROW.size),
    moveOn(x, -PAIR),
    ...assign(own, loadPair(x)),
    at.set(pairsOn(x, i32.load(row, ROW.right))),
    entry.set(pairsOn(i32.bytes(i32.load(row, ROW.diagonal)), i32.load(row, ROW.right))),
    until(i32.atLeast(x, at), [
      ...assign(factor, loadPair(entry)),
      ...assign(known, loadPair(at)),
      ...assign(own, minus(own, times(factor, known))),
      moveOn(at, -PAIR),
      moveOn(entry, -PAIR),
    ]),
    ...assign(factor, loadPair(entry)),
    ...storePair(x, flushed(times(factor, own))),
  ];
  fn.add(until(i32.atLeast(row, end), forward), until(i32.atLeast(first, row), backward));
  return fn.compile();
}
