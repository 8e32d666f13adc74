import { listOf, UNDERFLOW } from "../support/arrays.js";

/** Real arithmetic in a straight line. Register r holds the result of instruction r; `a` and `b` name earlier ones. */
export interface Program {
  instructions: Instruction[];
  outputs: number[];
  /** If set, a division by infinity or by next to nothing gives NaN, so that the caller can redo that point with care. */
  flagsOverflow?: boolean;
}

export enum Op {
  Constant,
  Input,
  Add,
  Sub,
  Mul,
  Div,
  Neg,
  Abs,
  Sqrt,
  Call,
}

export interface Instruction {
  op: Op;
  a: number;
  b: number;
  /** A constant's value, or an input's index. */
  value: number;
  /** For an input: how many points further on it is read, which makes stencils. */
  shift: number;
  /** Of a call. A "root" is a power whose exponent is a constant between 0 and 1. */
  name: string;
  call: (a: number, b: number) => number;
}

/** For each instruction, 1 if one of the `registers` rests on it. */
export function neededFor(registers: readonly number[], instructions: readonly Instruction[]): Uint8Array {
  const isNeeded = new Uint8Array(instructions.length);
  for (const register of registers) isNeeded[register] = 1;
  for (let index = instructions.length - 1; index > 0; index--) {
    const { op, a, b } = instructions[index];
    if (isNeeded[index] && op !== Op.Constant && op !== Op.Input) isNeeded[a] = isNeeded[b] = 1;
  }
  return isNeeded;
}

/** The same program without the instructions that no output rests on. */
export function pruned({ instructions, outputs }: Program): Program {
  const isNeeded = neededFor(outputs, instructions);
  const kept: Instruction[] = [];
  const registers = new Int32Array(instructions.length);
  instructions.forEach(({ op, a, b, value, name, call, shift }, index) => {
    if (isNeeded[index])
      registers[index] = kept.push({ op, a: registers[a], b: registers[b], value, name, call, shift }) - 1;
  });
  return { instructions: kept, outputs: listOf(outputs, (register) => registers[register]) };
}

const BLOCK = 32;

/** Runs a program at `count` points. Inputs and outputs are offsets into `memory`. */
export type Runner = (
  memory: Float64Array,
  inputs: readonly number[],
  outputs: readonly number[],
  count: number,
) => void;

/** An interpreter that takes a block of points through each instruction. */
export function interpreter({ instructions, outputs: results, flagsOverflow = false }: Program): Runner {
  const r = new Float64Array(instructions.length * BLOCK);
  instructions.forEach(
    ({ op, value }, index) => op === Op.Constant && r.fill(value, index * BLOCK, (index + 1) * BLOCK),
  );
  return (memory, inputs, outputs, count) => {
    for (let start = 0; start < count; start += BLOCK) {
      const n = Math.min(BLOCK, count - start);
      for (let index = 0; index < instructions.length; index++) {
        const instruction = instructions[index];
        const to = index * BLOCK;
        const a = instruction.a * BLOCK;
        const b = instruction.b * BLOCK;
        switch (instruction.op) {
          case Op.Input:
            for (let i = 0, from = inputs[instruction.value] + instruction.shift + start; i < n; i++)
              r[to + i] = memory[from + i];
            break;
          case Op.Add:
            for (let i = 0; i < n; i++) r[to + i] = r[a + i] + r[b + i];
            break;
          case Op.Sub:
            for (let i = 0; i < n; i++) r[to + i] = r[a + i] - r[b + i];
            break;
          case Op.Mul:
            for (let i = 0; i < n; i++) r[to + i] = r[a + i] * r[b + i];
            break;
          case Op.Div:
            for (let i = 0; i < n; i++)
              r[to + i] =
                flagsOverflow && !(Math.abs(r[b + i]) > UNDERFLOW && Math.abs(r[b + i]) < Infinity)
                  ? NaN
                  : r[a + i] / r[b + i];
            break;
          case Op.Neg:
            for (let i = 0; i < n; i++) r[to + i] = -r[a + i];
            break;
          case Op.Abs:
            for (let i = 0; i < n; i++) r[to + i] = Math.abs(r[a + i]);
            break;
          case Op.Sqrt:
            for (let i = 0; i < n; i++) r[to + i] = Math.sqrt(r[a + i]);
            break;
          case Op.Call:
            // A call through a variable boxes its numbers, which costs more than the commonest function does.
            if (instruction.name === "exp") for (let i = 0; i < n; i++) r[to + i] = Math.exp(r[a + i]);
            else for (let i = 0; i < n; i++) r[to + i] = instruction.call(r[a + i], r[b + i]);
        }
      }
      for (let k = 0; k < results.length; k++) {
        for (let i = 0, from = results[k] * BLOCK, to = outputs[k] + start; i < n; i++) memory[to + i] = r[from + i];
      }
    }
  };
}
