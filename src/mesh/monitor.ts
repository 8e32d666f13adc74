import { dividedDifferences } from "../support/interpolation.js";
import { factorial } from "../support/polynomials.js";
import { nodesIn, type Mesh } from "./mesh.js";

/** The stencils are of this order, so this derivative sets their error. */
export const MONITORED_ORDER = 8;
const HALF = MONITORED_ORDER / 2;
const FACTOR = factorial(MONITORED_ORDER) / MONITORED_ORDER ** MONITORED_ORDER;

/**
 * Raises `load` at each node to factor·weight·|h⁸·∂⁸q/∂x⁸|. The derivative is taken in x and not in ξ, so that it
 * belongs to the solution, and a new mesh can be laid out from it in one pass.
 */
export function raiseLoad(
  mesh: Mesh,
  values: Float64Array,
  weights: Float64Array,
  factor: number,
  load: Float64Array,
): void {
  for (const segment of mesh.segments) {
    const x = nodesIn(mesh.x, segment);
    const differences = dividedDifferences(x, nodesIn(values, segment), MONITORED_ORDER + 1);
    const lastStart = x.length - 1 - MONITORED_ORDER;
    for (let n = 0; n < x.length; n++) {
      const start = Math.min(lastStart, Math.max(0, n - HALF));
      const square = (x[start + MONITORED_ORDER] - x[start]) ** 2;
      const size = Math.abs(differences[MONITORED_ORDER * x.length + start]) * (square * square) * (square * square);
      const point = segment.first + n;
      load[point] = Math.max(load[point], FACTOR * factor * weights[point] * size);
    }
  }
}

/** The spacing at which a node's load would be 1. */
export function spacingFor(spacing: number, load: number): number {
  return spacing / Math.sqrt(Math.sqrt(Math.sqrt(load)));
}
