import { Complex } from "complex.js";
import { range } from "../support/arrays.js";
import { NIL, ProgramBuilder } from "./lower.js";
import { interpreter } from "./program.js";
import type { Expr, FieldExpr } from "./tree.js";

/** The value of an expression at a place and time, given the values of its fields. */
export type PointFunction = (x: number, t: number, valueOf: (leaf: FieldExpr) => { re: number; im: number }) => Complex;

export function pointFunction(expr: Expr, hasComplexFields: boolean): PointFunction {
  const leaves: Expr[] = [];
  const builder = new ProgramBuilder((leaf, to) => {
    if (leaf.args.length > 0 || leaf.kind === "constant") return undefined;
    const index = leaves.push(leaf) - 1;
    return [to.input(2 * index), leaf.kind === "field" && hasComplexFields ? to.input(2 * index + 1) : NIL];
  });
  const run = interpreter(builder.finish([...builder.lower(expr)]));
  const slots = range(0, 2 * leaves.length + 2);
  const outputs = slots.slice(-2);
  const memory = new Float64Array(slots.length);
  return (x, t, valueOf) => {
    leaves.forEach((leaf, index) => {
      const { re, im } = leaf.kind === "field" ? valueOf(leaf) : { re: leaf.kind === "space" ? x : t, im: 0 };
      memory[2 * index] = re;
      memory[2 * index + 1] = im;
    });
    run(memory, slots, outputs, 1);
    return new Complex(memory[outputs[0]], memory[outputs[1]]);
  };
}
