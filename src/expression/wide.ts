import { scaledErfc } from "../support/erf.js";
import { Op, type Instruction, type Program } from "./program.js";

/** The number m·exp(e), whose range has no practical end. */
type Wide = readonly [m: number, e: number];

const LARGE = 200;

function wide(m: number, e: number): Wide {
  if (m === 0 || !Number.isFinite(m)) return [m, 0];
  if (!Number.isFinite(e)) return [m * Math.exp(e), 0];
  const size = Math.log(Math.abs(m));
  return Math.abs(size) > LARGE ? [Math.sign(m), e + size] : [m, e];
}

function narrow([m, e]: Wide): number {
  return e === 0 ? m : Math.sign(m) * Math.exp(e + Math.log(Math.abs(m)));
}

function add(a: Wide, b: Wide): Wide {
  if (a[0] === 0 || b[0] === 0) return a[0] === 0 ? b : a;
  const e = Math.max(a[1], b[1]);
  return wide(a[0] * Math.exp(a[1] - e) + b[0] * Math.exp(b[1] - e), e);
}

function call({ name, call: plain }: Instruction, a: Wide, b: Wide): Wide {
  const [x, y] = [narrow(a), narrow(b)];
  if (name === "log") return wide(Math.log(a[0]) + a[1], 0);
  if ((name === "pow" || name === "root") && a[0] > 0) return wide(1, y * (Math.log(a[0]) + a[1]));
  if (name === "erfc" && x > 10) return wide(scaledErfc(x, 0)[0], -x * x);
  if (Math.abs(x) > LARGE) {
    if (name === "exp") return wide(1, x);
    if (name === "cosh" || name === "sinh") return wide(name === "sinh" && x < 0 ? -0.5 : 0.5, Math.abs(x));
    if (name === "sech") return wide(2, -Math.abs(x));
  }
  return wide(plain(x, y), 0);
}

function perform(instruction: Instruction, a: Wide, b: Wide, inputs: readonly number[]): Wide {
  switch (instruction.op) {
    case Op.Constant:
      return wide(instruction.value, 0);
    case Op.Input:
      return wide(inputs[instruction.value], 0);
    case Op.Add:
      return add(a, b);
    case Op.Sub:
      return add(a, [-b[0], b[1]]);
    case Op.Mul:
      return wide(a[0] * b[0], a[1] + b[1]);
    case Op.Div:
      return wide(a[0] / b[0], a[1] - b[1]);
    case Op.Neg:
      return [-a[0], a[1]];
    case Op.Abs:
      return [Math.abs(a[0]), a[1]];
    case Op.Sqrt:
      return wide(Math.sqrt(a[0]), a[1] / 2);
    case Op.Call:
      return call(instruction, a, b);
  }
}

/** Runs a program at one point without overflow on the way, so that cosh(x)/cosh(2x) is 0 far out and not NaN. */
export function runWide({ instructions, outputs }: Program, inputs: readonly number[]): number[] {
  const registers: Wide[] = [];
  for (const instruction of instructions) {
    registers.push(perform(instruction, registers[instruction.a], registers[instruction.b], inputs));
  }
  return outputs.map((register) => narrow(registers[register]));
}
