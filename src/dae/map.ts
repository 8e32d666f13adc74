import { ProgramBuilder } from "../expression/lower.js";
import type { Program } from "../expression/program.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Form } from "./form.js";
import { stencilOn } from "./formula.js";

/** From the places of the nodes and their velocities, to the derivatives in ξ of both, order by order. */
export const mapProgramOf: (form: Form) => Program = perObject(({ order, reach }) => {
  const to = new ProgramBuilder(() => undefined);
  const derivativesOf = (d: number): number[] =>
    [0, 1].map((input) => stencilOn(to, (offset) => to.input(input, reach + offset), d, reach));
  return to.finish(range(1, order + 1).flatMap(derivativesOf));
});
