import { clamp } from "../support/arrays.js";
import { dividedDifferences } from "../support/interpolation.js";
import { factorial } from "../support/polynomials.js";
import { nodesIn, type Mesh } from "./mesh.js";

/** The stencils are of this order, so this derivative sets their error. */
export const MONITORED_ORDER = 8;
const HALF = MONITORED_ORDER / 2;
/** What rounding in the values and in their places may make of the difference. */
const ROUNDING = 2000 * Number.EPSILON;
const AMPLITUDE = factorial(HALF) ** 2 / factorial(MONITORED_ORDER);
const FACTOR = factorial(MONITORED_ORDER) / MONITORED_ORDER ** MONITORED_ORDER;

/** A wave of amplitude a has derivatives of size a·k⁴ and a·k⁸. Neighbours are added, so that neither is at a zero. */
function amplitudeAt(differences: Float64Array, count: number, start: number): number {
  let fourth = 0;
  let eighth = 0;
  for (let j = Math.max(0, start - 2); j <= Math.min(count - 1 - MONITORED_ORDER, start + 2); j++) {
    fourth = Math.max(fourth, Math.abs(differences[HALF * count + j + HALF / 2]));
    eighth = Math.max(eighth, Math.abs(differences[MONITORED_ORDER * count + j]));
  }
  return (AMPLITUDE * fourth * fourth) / eighth;
}

/**
 * Raises `load` at each node to factor·weight·|h⁸·∂⁸q/∂x⁸|. The derivative is taken in x and not in ξ, so that it
 * belongs to the solution, and a new mesh can be laid out from it in one pass.
 * A wave whose amplitude is below `faint` is let go, since losing it altogether is a smaller error than that.
 */
export function raiseLoad(
  mesh: Mesh,
  values: Float64Array,
  weights: Float64Array,
  factor: number,
  load: Float64Array,
  faint: number = 0,
): void {
  for (const segment of mesh.segments) {
    const x = nodesIn(mesh.x, segment);
    const differences = dividedDifferences(x, nodesIn(values, segment), MONITORED_ORDER + 1);
    const lastStart = x.length - 1 - MONITORED_ORDER;
    const eighths = MONITORED_ORDER * x.length;
    for (let n = 0; n < x.length; n++) {
      const start = clamp(n - HALF, 0, lastStart);
      const width = x[start + MONITORED_ORDER] - x[start];
      const square = width * width;
      const size = Math.abs(differences[eighths + start]) * (square * square) * (square * square);
      const point = segment.first + n;
      const noise =
        ROUNDING * (Math.abs(differences[start + HALF]) + Math.abs(differences[x.length + start + HALF] * x[n]));
      const own = factor * weights[point] * (FACTOR * size - noise);
      if (!(own > load[point])) continue;
      if (faint === 0) {
        load[point] = own;
        continue;
      }
      const loudness = amplitudeAt(differences, x.length, start) / faint;
      load[point] = Math.max(load[point], Math.min(own, loudness * loudness * (loudness * loudness)));
    }
  }
}

/** The spacing at which a node's load would be 1, or else the `cap` if that is less. */
export function spacingFor(spacing: number, load: number, cap: number): number {
  const square = (cap / spacing) * (cap / spacing);
  if (load * (square * square) * (square * square) <= 1) return cap;
  return spacing / Math.sqrt(Math.sqrt(Math.sqrt(load)));
}
