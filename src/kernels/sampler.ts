import { evaluator } from "../expression/evaluate.js";
import type { Expr } from "../expression/tree.js";
import type { Kernels } from "./kernels.js";

/**
 * From the addresses of x and t, writes two or more values at those of a real and an imaginary part.
 * Gives the index of one that is not finite, or −1. It may write one value past an odd count.
 */
export type Sampler = (inputs: readonly number[], outputs: readonly number[], count: number) => number;

/** An expression of space and time on the kernels. The points that they cannot settle go to its evaluator. */
export function samplerOf(expr: Expr, kernels: Kernels): Sampler {
  const careful = evaluator(expr);
  const run = kernels.pointwise(careful.program);

  function mend([x, t]: readonly number[], [re, im]: readonly number[], count: number): number {
    let bad = -1;
    for (let n = 0; n < count; n++) {
      const { data } = kernels.heap;
      if (Number.isFinite(data[re + n] + data[im + n])) continue;
      const value = careful.at(data[x + n], data[t + n]);
      [data[re + n], data[im + n]] = [value.re, value.im];
      if (bad < 0 && !Number.isFinite(value.re + value.im)) bad = n;
    }
    return bad;
  }

  return (inputs, outputs, count) => {
    run(inputs, outputs, count);
    const size = kernels.largest(outputs[0], count) + (careful.isReal ? 0 : kernels.largest(outputs[1], count));
    return size < Infinity ? -1 : mend(inputs, outputs, count);
  };
}
