import type { Operator } from "../lattice/operator.js";
import { doubles, range } from "../support/arrays.js";
import type { Vectors } from "./vectors.js";

/** The most vectors in a forcing, and the most terms of each one's polynomial. */
export const FORCING_TERMS = 8;

/** A forcing Σ vectors[j]·p_j(θ), with θ from 0 to 1 across a linear step. */
export class Forcing {
  count = 0;
  /** Terms of each polynomial. */
  terms = 0;
  readonly vectors = new Int32Array(FORCING_TERMS);
  /** p_j in rising powers, from j·FORCING_TERMS. */
  readonly polynomials = doubles(FORCING_TERMS * FORCING_TERMS);
  /** Changes whenever the polynomials do, so that a step can keep what it derives from them. */
  version = 0;
}

export interface LinearStepper {
  /** The longest stable step. */
  readonly longestStep: number;
  /** out = the solution of q′ = A q + b(t) + forcing after τ, from q at t. b comes from the boundary's current part. */
  advance(out: number, q: number, t: number, tau: number, forcing: Forcing): void;
  /** The same from zero, with no boundary data. */
  respond(out: number, t: number, tau: number, forcing: Forcing): void;
}

/** Makes out = A q for all fields: a stencil on the uniform rows, and plain sums on the rest. */
export function operatorProduct(operators: readonly Operator[], vectors: Vectors): (out: number, q: number) => void {
  const { imaginary, kernels } = vectors;

  function multiplyRows(operator: Operator, out: number, q: number, from: number, to: number): void {
    const { data } = kernels.heap;
    const { entries } = operator;
    for (let i = from; i < to; i++) {
      let [re, im] = [0, 0];
      for (let j = operator.firstColumn(i), row = operator.rowOffset(i); j <= operator.lastColumn(i); j++) {
        const b = imaginary && data[q + imaginary + j];
        re += entries[row + 2 * j] * data[q + j] - entries[row + 2 * j + 1] * b;
        im += entries[row + 2 * j] * b + entries[row + 2 * j + 1] * data[q + j];
      }
      if (imaginary) data[out + imaginary + i] = im;
      data[out + i] = re;
    }
  }

  /** For each part of the result, the offsets and weights of its stencil over both parts of q. */
  const stencils = operators.map((operator) => {
    const { reach, uniformFrom, uniformTo, entries } = operator;
    const offsets = uniformTo > uniformFrom ? range(-reach, reach + 1) : [];
    const [re, im] = [0, 1].map((part) =>
      offsets.map((offset) => entries[operator.rowOffset(uniformFrom) + 2 * (uniformFrom + offset) + part]),
    );
    const both = [...offsets, ...offsets.map((offset) => offset + imaginary)];
    return imaginary
      ? [
          { offsets: both, weights: [...re, ...im.map((w) => -w)] },
          { offsets: both, weights: [...im, ...re] },
        ]
      : [{ offsets, weights: re }];
  });
  const sources = new Int32Array(32);

  return (out, q) =>
    operators.forEach((operator, index) => {
      const { uniformFrom, uniformTo, size } = operator;
      const [target, source] = [vectors.field(out, index), vectors.field(q, index)];
      stencils[index].forEach(({ offsets, weights }, part) => {
        offsets.forEach((offset, j) => (sources[j] = source + uniformFrom + offset));
        if (offsets.length > 0)
          kernels.combine(
            target + part * imaginary + uniformFrom,
            uniformTo - uniformFrom,
            sources,
            weights,
            offsets.length,
          );
      });
      multiplyRows(operator, target, source, 0, uniformFrom);
      multiplyRows(operator, target, source, uniformTo, size);
    });
}
