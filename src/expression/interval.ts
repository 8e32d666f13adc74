import { Op, type Instruction, type Program } from "./program.js";

/** Bounds on a real value. */
export type Interval = readonly [low: number, high: number];

const ANYTHING: Interval = [-Infinity, Infinity];
const MONOTONE = [
  "exp",
  "log",
  "sinh",
  "tanh",
  "asin",
  "acos",
  "atan",
  "asinh",
  "acosh",
  "atanh",
  "erf",
  "erfc",
  "sign",
  "step",
  "floor",
];
/** Even, and monotone on each side of 0. */
const PEAKED = ["cosh", "sech"];
/** Tables and functions have no formula to bound, and are read at this many intervals. */
const DATA_SAMPLES = 8;

function hull(...values: number[]): Interval {
  return values.some(Number.isNaN) ? ANYTHING : [Math.min(...values), Math.max(...values)];
}

const magnitude = ([low, high]: Interval): Interval =>
  low < 0 && high > 0 ? [0, Math.max(-low, high)] : hull(Math.abs(low), Math.abs(high));
const times = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);
const product = (a: Interval, b: Interval): Interval =>
  hull(times(a[0], b[0]), times(a[0], b[1]), times(a[1], b[0]), times(a[1], b[1]));

function call({ name, call: f }: Instruction, a: Interval, b: Interval): Interval {
  const atCorners = (of: Interval): Interval => hull(f(of[0], b[0]), f(of[0], b[1]), f(of[1], b[0]), f(of[1], b[1]));
  if (MONOTONE.includes(name) || name === "min" || name === "max") return atCorners(a);
  if (PEAKED.includes(name)) return atCorners(magnitude(a));
  if (name === "pow" || name === "root") return atCorners([Math.max(0, a[0]), Math.max(0, a[1])]);
  if (name === "gate") return product(a, b);
  if (name === "sin" || name === "cos") {
    const holds = (phase: number): boolean =>
      Math.floor((a[1] - phase) / (2 * Math.PI)) >= Math.ceil((a[0] - phase) / (2 * Math.PI));
    const [crest, [low, high]] = [name === "sin" ? Math.PI / 2 : 0, atCorners(a)];
    return [holds(crest + Math.PI) ? -1 : low, holds(crest) ? 1 : high];
  }
  return hull(
    ...Array.from({ length: DATA_SAMPLES + 1 }, (_, j) =>
      f(a[0] + ((a[1] - a[0]) * j) / DATA_SAMPLES, b[0] + ((b[1] - b[0]) * j) / DATA_SAMPLES),
    ),
  );
}

function perform(instruction: Instruction, a: Interval, b: Interval, inputs: readonly Interval[]): Interval {
  switch (instruction.op) {
    case Op.Constant:
      return [instruction.value, instruction.value];
    case Op.Input:
      return inputs[instruction.value];
    case Op.Add:
      return hull(a[0] + b[0], a[1] + b[1]);
    case Op.Sub:
      return hull(a[0] - b[1], a[1] - b[0]);
    case Op.Mul:
      return instruction.a === instruction.b ? product(magnitude(a), magnitude(a)) : product(a, b);
    case Op.Div:
      return b[0] <= 0 && b[1] >= 0 ? ANYTHING : product(a, [1 / b[1], 1 / b[0]]);
    case Op.Neg:
      return [-a[1], -a[0]];
    case Op.Abs:
      return magnitude(a);
    case Op.Sqrt:
      return [Math.sqrt(Math.max(0, a[0])), Math.sqrt(Math.max(0, a[1]))];
    case Op.Call:
      return call(instruction, a, b);
  }
}

/** Bounds on the outputs of a program over a box of inputs, up to rounding. */
export function runOnIntervals({ instructions, outputs }: Program, inputs: readonly Interval[]): Interval[] {
  const registers: Interval[] = [];
  for (const instruction of instructions)
    registers.push(perform(instruction, registers[instruction.a], registers[instruction.b], inputs));
  return outputs.map((register) => registers[register]);
}
