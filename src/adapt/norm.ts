import type { Norm, Stages } from "../integrator/dae.js";
import { STAGES } from "../integrator/tableau.js";
import { clamp } from "../support/arrays.js";
import type { Character } from "../survey/transport.js";
import { ARRIVING, type ErrorWeights } from "./weights.js";

/** In waves, this part of the errors of all steps add up, to at most this many times that of one. */
const ACCUMULATING = { part: 0.05, most: 50 };

/** The norm of a step's errors under a run's error weights. */
export class StepNorm implements Norm {
  /** The sizes of the fields, with the end of the step just tried. */
  readonly scales: number[];
  /** How many times more all errors count in this step. */
  magnification = 1;
  private accumulated = 1;

  constructor(
    private readonly errorWeights: ErrorWeights,
    private readonly parts: number,
    private readonly characters: readonly Character[],
  ) {
    this.scales = [...errorWeights.scales];
  }

  /** Readies it for a step that is one of so many like it. */
  expect(steps: number): void {
    this.accumulated = clamp(ACCUMULATING.part * steps, 1, ACCUMULATING.most);
  }

  cover({ kernels, values, size }: Stages): void {
    const { errorWeights, parts, scales } = this;
    const [{ data }, { nearness, windowEnd }] = [kernels.heap, errorWeights];
    for (let field = 0; field < scales.length; field++) {
      let largest = errorWeights.scales[field];
      for (let plane = parts * field; plane < parts * (field + 1); plane++) {
        for (let p = 0, at = values[plane] + STAGES - 1; p < size; p++, at += STAGES) {
          const own = Math.abs(data[at]);
          if (own > largest && nearness[p] === 1) largest = Math.max(largest, p <= windowEnd ? own : ARRIVING * own);
        }
      }
      scales[field] = largest;
    }
  }

  ofGroups(
    { kernels, size, scratch }: Stages,
    starts: readonly number[],
    step: number,
    measure: readonly number[],
    isKept?: boolean,
  ): number {
    const { errorWeights, parts, scales } = this;
    let largest = 0;
    for (let plane = 0; plane < parts * scales.length; plane++) {
      const field = Math.floor(plane / parts);
      kernels.heap.data.set(errorWeights.weights[field], scratch);
      const own = kernels.peak(starts[plane], step, size, measure, scratch) / scales[field];
      largest = Math.max(largest, isKept && this.characters[field] !== "dissipative" ? this.accumulated * own : own);
    }
    return this.magnification * largest;
  }

  ofPlane(plane: number, errors: Float64Array): number {
    const field = Math.floor(plane / this.parts);
    const weights = this.errorWeights.weights[field];
    let largest = 0;
    for (let p = 0; p < errors.length; p++) largest = Math.max(largest, weights[p] * Math.abs(errors[p]));
    return (this.magnification * largest) / this.scales[field];
  }
}
