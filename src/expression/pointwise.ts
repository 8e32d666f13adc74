import { Complex } from "complex.js";
import { range } from "../support/arrays.js";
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
