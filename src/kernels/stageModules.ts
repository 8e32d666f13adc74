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
  type Vector,
} from "./assembler.js";
import { TABLE, WEIGHTS } from "./modules.js";

// The WebAssembly twins of the methods in scalar.ts that take groups of four values, one for each stage of a step.

const { add, sub, mul, div, abs, max, lane, load, loadBoth, store } = f64x2;
const HALVES = [0, 2];

/** The code that reads a group, and the two halves of a matrix times it. */
function productAt(fn: FunctionBuilder, source: Int, matrix: Int): { read: Statement[]; halves: Vector[] } {
  const values = range(0, 4).map(() => fn.variable("v128"));
  const halves = HALVES.map((half) =>
    values.map((value, j) => mul(fn.define(load(matrix, 4 * j + half)), value)).reduce((a, b) => add(a, b)),
  );
  return { read: values.map((value, j) => value.set(loadBoth(source, j))), halves };
}

/** run(out, outStep, source, step, count, matrix) */
export function mixModule(keep: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(6);
  const [out, outStep, source, step, end, matrix] = fn.inBytes();
  const { read, halves } = productAt(fn, source, matrix);
  const write = halves.map((total, j) => store(out, keep ? add(load(out, 2 * j), total) : total, 2 * j));
  const advance = [out.set(i32.add(out, outStep)), source.set(i32.add(source, step))];
  fn.add(forOffsets(fn.variable("i32"), end, 1, [...read, ...write, ...advance]));
  return fn.compile();
}

/** run(source, step, count, weights) */
export function peakModule(): WebAssembly.Module {
  const fn = new FunctionBuilder(4);
  const [source, step, end, weights] = fn.inBytes();
  const { read, halves } = productAt(fn, source, i32.constant(8 * WEIGHTS));
  const [i, size] = [fn.variable("i32"), fn.variable("v128")];
  const [largest, poison] = [0, 0].map((zero) => fn.define(f64x2.constant(zero)));
  fn.add(
    forOffsets(i, end, 1, [
      ...read,
      size.set(add(abs(halves[0]), abs(halves[1]))),
      size.set(mul(loadBoth(i32.add(weights, i)), add(size, f64x2.zip(size, size, 1)))),
      largest.set(max(largest, size)),
      poison.set(add(poison, sub(size, size))),
      source.set(i32.add(source, step)),
    ]),
  );
  return fn.compile(lane(add(largest, poison), 0));
}

/** run(out, source, count) */
export function contractModule(keep: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(3);
  const [out, source, end] = fn.inBytes();
  const [low, high] = HALVES.map((half) => mul(fn.define(load(TABLE, WEIGHTS + half)), load(source, half)));
  const sums = fn.variable("v128");
  const total = f64.add(lane(sums, 0), lane(sums, 1));
  const write = f64.store(out, keep ? f64.add(f64.load(out), total) : total);
  fn.add(forOffsets(fn.variable("i32"), end, 1, [sums.set(add(low, high)), write, moveOn(out, 1), moveOn(source, 4)]));
  return fn.compile();
}

/** run(out, fifths, start, change, count) */
export function layModule(isInverse: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(5);
  const [out, fifths, start, change, end] = fn.inBytes();
  const [i, own, by] = [fn.variable("i32"), fn.variable("v128"), fn.variable("v128")];
  const one = fn.define(f64x2.constant(1));
  const [low, high, fifth] = [...HALVES.map((half) => load(TABLE, WEIGHTS + half)), loadBoth(TABLE, WEIGHTS + 4)]
    .map((parts) => add(own, mul(fn.define(parts), by)))
    .map((value) => (isInverse ? div(one, value) : value));
  fn.add(
    forOffsets(i, end, 1, [
      own.set(loadBoth(i32.add(start, i))),
      by.set(loadBoth(i32.add(change, i))),
      store(out, low),
      store(out, high, 2),
      f64.store(i32.add(fifths, i), lane(fifth, 0)),
      moveOn(out, 4),
    ]),
  );
  return fn.compile();
}
