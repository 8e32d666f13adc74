import { doubles } from "../support/arrays.js";
import { nodesIn, reflect, smooth, type Mesh } from "./mesh.js";

/** A field's q_t and q_x at the nodes, and what makes them relative to its size. */
export interface Change {
  rates: Float64Array;
  slopes: Float64Array;
  weights: Float64Array;
  scale: number;
}

export interface Motion {
  /** w, at each point. */
  velocity: Float64Array;
  /** The largest |w_x|. */
  strain: number;
  /** The root mean square of w, where the fields are steepest. */
  speed: number;
  /** The part of the fields' change at fixed places that the moving nodes still see. */
  remainder: number;
}

/** The price of stretching the mesh. It is not delicate. */
const STIFFNESS = 0.1;

/** The fastest relative change at a fixed place. */
export function fastestOf(changes: readonly Change[]): number {
  let fastest = 0;
  for (const { rates, weights, scale } of changes) {
    let largest = 0;
    for (let p = 0; p < rates.length; p++)
      if (weights[p] > 0) largest = Math.max(largest, weights[p] * Math.abs(rates[p]));
    fastest = Math.max(fastest, largest / scale);
  }
  return fastest;
}

/** The part of the changes at fixed places that nodes with this velocity still see; 0 if there are none. */
export function remainderOf(changes: readonly Change[], velocity: Float64Array): number {
  let [moving, atRest] = [0, 0];
  for (const { rates, slopes, weights, scale } of changes) {
    for (let p = 0; p < rates.length; p++) {
      moving += ((weights[p] * (rates[p] + velocity[p] * slopes[p])) / scale) ** 2;
      atRest += ((weights[p] * rates[p]) / scale) ** 2;
    }
  }
  return Math.sqrt(moving / atRest) || 0;
}

/** The w that minimises Σ (q_t + w·q_x)² + STIFFNESS·w_x² over the nodes, and is zero at the ends of the segments. */
export function motionOf(mesh: Mesh, changes: readonly Change[], passes: number): Motion {
  const { x } = mesh;
  const squares = doubles(x.length);
  const products = doubles(x.length);
  const velocity = doubles(x.length);
  const upper = doubles(x.length);
  let atRest = 0;
  for (const { rates, slopes, weights, scale } of changes) {
    const inverse = 1 / scale;
    for (let p = 0; p < x.length; p++) {
      const weight = weights[p] * inverse;
      if (weight === 0) continue;
      const slope = weight * slopes[p];
      const rate = weight * rates[p];
      squares[p] += slope * slope;
      products[p] += slope * rate;
      atRest += rate * rate;
    }
  }
  let strain = 0;
  let moving = atRest;
  let steepness = 0;
  let energy = 0;
  for (const segment of mesh.segments) {
    const { first, last } = segment;
    // Elimination down the tridiagonal system; `slack` is 1 − upper, kept apart since it may be tiny.
    const stiffnessAfter = (p: number): number => STIFFNESS / ((x[p + 1] - x[p]) * (x[p + 1] - x[p]));
    for (let p = first + 1, slack = 1, left = stiffnessAfter(first); p < last; p++) {
      const right = stiffnessAfter(p);
      const own = squares[p] + left * slack;
      const inverse = 1 / (own + right);
      upper[p] = right * inverse;
      slack = own * inverse;
      velocity[p] = (left * velocity[p - 1] - products[p]) * inverse;
      left = right;
    }
    for (let p = last - 1; p > first; p--) velocity[p] += upper[p] * velocity[p + 1];
    smooth(nodesIn(velocity, segment), passes);
    for (let p = first; p < last; p++) {
      strain = Math.max(strain, Math.abs(velocity[p + 1] - velocity[p]) / (x[p + 1] - x[p]));
      moving += velocity[p] * (2 * products[p] + velocity[p] * squares[p]);
      steepness += squares[p];
      energy += squares[p] * velocity[p] * velocity[p];
    }
  }
  reflect(mesh, velocity);
  return { velocity, strain, speed: Math.sqrt(energy / steepness), remainder: Math.sqrt(Math.max(0, moving) / atRest) };
}
