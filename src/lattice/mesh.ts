import type { SplitModel } from "../problem/split.js";
import { doubles } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { power } from "../support/polynomials.js";
import { brief } from "../support/wording.js";

/**
 * The absorbing layer that ends a half-line. With σ = h·(nodes past `start`),
 *
 *     x = start + σ + (thickness/8)·(σ/thickness)^8
 *
 * so the spacing grows smoothly, a few nodes span any distance, and outgoing waves shorten until they are damped.
 */
export interface Layer {
  thickness: number;
  /** How far past `start` the lattice must go. */
  reach: number;
}

export interface Mesh {
  h: number;
  x: Float64Array;
  /** Nodes with x ≤ window. */
  windowSize: number;
  /** Nodes at x = n·h; the rest are the layer's. */
  uniformSize: number;
  layer?: Layer;
}

/** Uniform nodes past the window, for centred interpolation at its edge. */
export const WINDOW_MARGIN = 6;
const STRETCH_POWER = 7;
/** In thicknesses: where the spacing is 60·h. */
const LEAST_DEPTH = 1.8;

export function meshSize(h: number, length: number, layer?: Layer): number {
  const uniformSize = Math.ceil(length / h - 1e-9) + 1;
  if (!layer) return uniformSize;
  const depth = Math.max(
    LEAST_DEPTH,
    (((STRETCH_POWER + 1) * layer.reach) / layer.thickness) ** (1 / (STRETCH_POWER + 1)),
  );
  return uniformSize + WINDOW_MARGIN + Math.ceil((depth * layer.thickness) / h);
}

export function checkSize(model: SplitModel, size: number): void {
  if (size * model.fields.length <= LIMITS.nodes) return;
  const message = `The lattice would have ${brief(size * model.fields.length, 3)} nodes; the limit is ${LIMITS.nodes}. Use a larger h, or a shorter length or window.`;
  throw new HalflineError("limit", message, { key: "h" });
}

export function nodesWithin(window: number, h: number): number {
  return Math.floor(window / h + 1e-9) + 1;
}

/** Nodes at spacing h up to `length`, and then the layer if there is one. */
export function buildMesh(model: SplitModel, h: number, length: number, layer?: Layer): Mesh {
  const size = meshSize(h, length, layer);
  checkSize(model, size);
  const uniformSize = layer ? meshSize(h, length) + WINDOW_MARGIN : size;
  const x = doubles(size);
  for (let n = 0; n < size; n++) x[n] = n * h;
  for (let n = uniformSize; layer && n < size; n++) {
    x[n] +=
      (layer.thickness / (STRETCH_POWER + 1)) * power(((n - uniformSize + 1) * h) / layer.thickness, STRETCH_POWER + 1);
  }
  return { h, x, windowSize: nodesWithin(model.window, h), uniformSize, layer };
}

/** chain[d][j] turns the j-th derivative in σ into the d-th in x, at a node. chain[1][1] is h over the local spacing. */
export function chainRuleAt({ h, uniformSize, layer }: Mesh, node: number): number[][] {
  const thickness = layer?.thickness ?? 1;
  const s = (Math.max(0, node - uniformSize + 1) * h) / thickness;
  const p = STRETCH_POWER;
  const lowest = power(s, p - 3);
  // u = dσ/dx = 1/J and its derivatives in σ, from those of J = 1 + s^p.
  const u = 1 / (1 + lowest * s * s * s);
  const j1 = (p * lowest * s * s * u) / thickness;
  const j2 = (p * (p - 1) * lowest * s * u) / (thickness * thickness);
  const j3 = (p * (p - 1) * (p - 2) * lowest * u) / (thickness * thickness * thickness);
  const [a, b, c] = [-j1, 2 * j1 * j1 - j2, 6 * j1 * (j2 - j1 * j1) - j3];
  const [u2, u3, u4] = [u * u, u * u * u, u * u * u * u];
  return [
    [1],
    [0, u],
    [0, u2 * a, u2],
    [0, u3 * (a * a + b), 3 * u3 * a, u3],
    [0, u4 * (a * a * a + 4 * a * b + c), u4 * (7 * a * a + 4 * b), 6 * u4 * a, u4],
  ];
}
