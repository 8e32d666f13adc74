import { createKernels } from "../kernels/pool.js";
import { planes, type Planes } from "../support/arrays.js";
import { once } from "../support/cache.js";
import { Ring, type Modes } from "./ring.js";

/** Rings of so many shapes are kept for reading results, in kernels of their own. */
const KEPT_RINGS = 8;

const rings = new Map<string, { ring: Ring; modes: number; values: number; nodes: Int32Array }>();
const kernels = once(() => createKernels("simd"));

/** A derivative of one field at `size` even nodes, in their order, from its modes. */
export function synthesized(modes: Modes, field: number, dx: number, period: number, size: number): Planes {
  const [key, { heap }] = [`${period} ${size} ${modes.isHalf}`, kernels()];
  let kept = rings.get(key);
  if (!kept) {
    if (rings.size === KEPT_RINGS) [rings, heap].forEach((each) => each.clear());
    const ring = new Ring(kernels(), period, size, 1, !modes.isHalf);
    const nodes = Int32Array.from(ring.places, (x) => Math.round((x * size) / period));
    rings.set(key, (kept = { ring, nodes, modes: ring.vectors.create(), values: ring.vectors.create() }));
  }
  const { ring, nodes } = kept;
  ring.write(kept.modes, { ...modes, values: modes.values.subarray(2 * field * modes.count) });
  const at = ring.vectors.field(kept.values, 0);
  ring.toNodes(at, ring.vectors.field(kept.modes, 0), dx);
  const [{ re, im }, { data }] = [planes(size), heap];
  for (let n = 0; n < size; n++) re[nodes[n]] = data[at + n];
  if (!modes.isHalf) for (let n = 0, from = at + ring.vectors.imaginary; n < size; n++) im[nodes[n]] = data[from + n];
  return { re, im };
}
