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
  /** The node at x = 0, which is the first unless the domain is the whole line; and the nodes from there with x ≤ window. */
  origin: number;
  windowSize: number;
  /** The nodes from `uniformFrom` up to `uniformSize` are h apart; the rest are the layer's. */
  uniformFrom: number;
  uniformSize: number;
  layer?: Layer;
}

/** Uniform nodes past the window, for centred interpolation at its edge. */
export const WINDOW_MARGIN = 6;
const STRETCH_POWER = 7;
/** In thicknesses: where the spacing is 60·h. */
const LEAST_DEPTH = 1.8;

/** On the whole line, the mesh begins so far `before` x = 0, and has a layer on that side too. */
export function meshSize(h: number, length: number, layer?: Layer, before?: number): number {
  if (before !== undefined) return meshSize(h, length, layer) + meshSize(h, before, layer) - 1;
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
export function buildMesh(model: SplitModel, h: number, length: number, layer?: Layer, before?: number): Mesh {
  const size = meshSize(h, length, layer, before);
  checkSize(model, size);
  const origin = size - meshSize(h, length, layer);
  const uniformSize = layer ? origin + meshSize(h, length) + WINDOW_MARGIN : size;
  const uniformFrom = layer && before !== undefined ? origin + 1 - meshSize(h, before) - WINDOW_MARGIN : 0;
  const mesh = {
    h,
    x: doubles(size),
    origin,
    windowSize: nodesWithin(model.window, h),
    uniformFrom,
    uniformSize,
    layer,
  };
  for (let n = 0; n < size; n++) {
    const depth = layer ? depthAt(mesh, n) : 0;
    mesh.x[n] = (n - origin) * h;
    if (layer && depth !== 0)
      mesh.x[n] += Math.sign(depth) * (layer.thickness / (STRETCH_POWER + 1)) * power(depth, STRETCH_POWER + 1);
  }
  return mesh;
}

/** σ over the thickness of the layer: negative in the one on the left, and 0 where the mesh is uniform. */
function depthAt({ h, uniformFrom, uniformSize, layer }: Mesh, node: number): number {
  return ((Math.max(0, node - uniformSize + 1) + Math.min(0, node - uniformFrom)) * h) / (layer?.thickness ?? 1);
}

/** chain[d][j] turns the j-th derivative in σ into the d-th in x, at a node. chain[1][1] is h over the local spacing. */
export function chainRuleAt(mesh: Mesh, node: number): number[][] {
  const depth = depthAt(mesh, node);
  // The layer on the left is the mirror image, in which derivatives in σ change their sign.
  const [s, thickness] = [Math.abs(depth), (depth < 0 ? -1 : 1) * (mesh.layer?.thickness ?? 1)];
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
