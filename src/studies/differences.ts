import type { Complex } from "complex.js";
import type { Solution } from "../solution/solution.js";

export type Reference = (x: number, t: number, field: string) => Complex;

export function referenceTo(solution: Solution): Reference {
  return (x, t, field) => solution.at(x, t, field);
}

/** The maximum norm of a solution less a reference, over its fields, nodes and stored times. */
export function distanceFrom(solution: Solution, reference: Reference): number {
  let largest = 0;
  for (const field of solution.fields) {
    for (const t of solution.t) {
      const { re, im } = solution.profile(t, field);
      solution.x.forEach((x, n) => (largest = Math.max(largest, reference(x, t, field).sub(re[n], im[n]).abs())));
    }
  }
  return largest;
}
