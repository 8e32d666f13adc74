import { NIL, ProgramBuilder } from "../expression/lower.js";
import type { Program } from "../expression/program.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Form } from "./form.js";
import { stencilsOf } from "./formula.js";

/**
 * From the places of the nodes and their velocities, to the derivatives in ξ of both, order by order.
 * Differences come first, which keeps the digits of a thin cell far from x = 0.
 */
export const mapProgramOf: (form: Form) => Program = perObject(({ order, reach }) => {
  const to = new ProgramBuilder(() => undefined);
  function derivative(input: number, d: number): number {
    const at = (offset: number): number => to.input(input, reach + offset);
    const pairAt = (k: number): number =>
      d % 2 === 1 ? to.sub(at(k), at(-k)) : to.add(to.sub(at(k), at(0)), to.sub(at(-k), at(0)));
    return range(1, reach + 1).reduceRight(
      (total, k) => to.add(total, to.mul(to.constant(stencilsOf(reach)[d][reach + k]), pairAt(k))),
      NIL,
    );
  }
  return to.finish(range(1, order + 1).flatMap((d) => [derivative(0, d), derivative(1, d)]));
});
