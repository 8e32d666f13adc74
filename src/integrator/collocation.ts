import { doubles, listOf } from "../support/arrays.js";
import { changeWeights, STAGES } from "./tableau.js";

/** The polynomial through the start of a step and its stages: the dense output of Radau IIA. */
export class Collocation {
  /** The stages of plane k lie at `addresses[k]` in the array that `source` gives. */
  constructor(
    private readonly start: readonly Float64Array[],
    private readonly source: () => Float64Array,
    private readonly addresses: readonly number[],
  ) {}

  /** A copy that outlives the stages' planes. */
  detached(): Collocation {
    const [data, size] = [this.source(), STAGES * this.start[0].length];
    const copy = new Float64Array(size * this.addresses.length);
    this.addresses.forEach((at, plane) => copy.set(data.subarray(at, at + size), plane * size));
    return new Collocation(
      this.start,
      () => copy,
      this.addresses.map((_, plane) => plane * size),
    );
  }

  /** The values at the part θ of the step. */
  valuesAt(theta: number): Float64Array[] {
    const data = this.source();
    const [a, b, c, d] = theta === 1 ? [0, 0, 0, 1] : changeWeights(theta);
    return listOf(this.start, (from, plane) => {
      const out = doubles(from.length);
      for (let p = 0, y = this.addresses[plane]; p < from.length; p++, y += STAGES) {
        const own = from[p];
        out[p] =
          theta === 1
            ? data[y + 3]
            : own + (a * (data[y] - own) + b * (data[y + 1] - own) + c * (data[y + 2] - own) + d * (data[y + 3] - own));
      }
      return out;
    });
  }
}
