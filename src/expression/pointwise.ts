import { Complex } from "complex.js";
import { copyOf, range } from "../support/arrays.js";
import { NIL, ProgramBuilder } from "./lower.js";
import { interpreter, type Program } from "./program.js";
import { isNonlocal, USES, type Expr, type FieldExpr } from "./tree.js";

/** The value of an expression at a place and time, given the values of its fields. */
export type PointFunction = (x: number, t: number, valueOf: (leaf: FieldExpr) => { re: number; im: number }) => Complex;

/** An expression as a program. The real and the imaginary part of leaf j are the inputs 2j and 2j + 1. */
export function pointProgram(
  expr: Expr,
  hasComplexFields: boolean,
): { program: Program; leaves: Expr[]; isReal: boolean } {
  const leaves: Expr[] = [];
  const builder = new ProgramBuilder((leaf, to) => {
    if ((leaf.args.length > 0 && !isNonlocal(leaf)) || leaf.kind === "constant") return undefined;
    const index = leaves.push(leaf) - 1;
    return [to.input(2 * index), leaf.uses & USES.field && hasComplexFields ? to.input(2 * index + 1) : NIL];
  });
  const [re, im] = builder.lower(expr);
  return { program: builder.finish([re, im]), leaves, isReal: im === NIL };
}

function compiled(expr: Expr, hasComplexFields: boolean): { leaves: Expr[]; memory: Float64Array; run(): Complex } {
  const { program, leaves } = pointProgram(expr, hasComplexFields);
  const interpret = interpreter(program);
  const slots = range(0, 2 * leaves.length + 2);
  const outputs = slots.slice(-2);
  const memory = new Float64Array(slots.length);
  const run = (): Complex => {
    interpret(memory, slots, outputs, 1);
    return new Complex(memory[outputs[0]], memory[outputs[1]]);
  };
  return { leaves, memory, run };
}

/** Fields that may be complex are first taken as real, which is far less work, and is right unless it gives no number. */
export function pointFunction(expr: Expr, hasComplexFields: boolean): PointFunction {
  const real = compiled(expr, false);
  const { leaves, memory } = real;
  let complex: typeof real | undefined;
  return (x, t, valueOf) => {
    let isReal = true;
    for (let index = 0; index < leaves.length; index++) {
      const leaf = leaves[index];
      const value = leaf.kind === "field" ? valueOf(leaf) : undefined;
      memory[2 * index] = value ? value.re : leaf.kind === "space" ? x : t;
      memory[2 * index + 1] = value ? value.im : 0;
      isReal &&= memory[2 * index + 1] === 0;
    }
    const result = isReal || !hasComplexFields ? real.run() : Complex.NAN;
    if (!hasComplexFields || result.isFinite()) return result;
    (complex ??= compiled(expr, true)).memory.set(memory);
    return complex.run();
  };
}

/** The real part of an expression at many places, given a list of values for each part of each field in it. */
export type ListFunction = (
  x: Float64Array,
  t: number,
  valuesOf: (leaf: FieldExpr, part: number) => Float64Array | number,
) => Float64Array;

export function listFunction(expr: Expr, hasComplexFields: boolean): ListFunction {
  const { program, leaves } = pointProgram(expr, hasComplexFields);
  const interpret = interpreter(program);
  let memory = new Float64Array(0);
  return (x, t, valuesOf) => {
    const slots = range(0, 2 * leaves.length + 2).map((slot) => slot * x.length);
    if (memory.length < slots.length * x.length) memory = new Float64Array(2 * slots.length * x.length);
    leaves.forEach((leaf, index) => {
      for (let part = 0; part < (leaf.kind === "field" && hasComplexFields ? 2 : 1); part++) {
        const [values, at] = [
          leaf.kind === "field" ? valuesOf(leaf, part) : leaf.kind === "space" ? x : t,
          slots[2 * index + part],
        ];
        if (typeof values === "number") memory.fill(values, at, at + x.length);
        else memory.set(values, at);
      }
    });
    const outputs = slots.slice(-2);
    interpret(memory, slots, outputs, x.length);
    return copyOf(memory.subarray(outputs[0], outputs[1]));
  };
}
