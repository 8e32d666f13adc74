import type { RateLaw } from "../dae/implicitStep.js";
import { alongNodes } from "../dae/slopes.js";
import type { State } from "../mesh/state.js";
import { doubles, listOf } from "../support/arrays.js";
import type { Layers } from "./spreading.js";

/** The layers are taken to end so many times √(Dt) out, where erfc is 2e-10. */
const WIDTHS = 9;

/**
 * A short time t after a jump, the change δ since then solves a steady problem.
 * In the layers δ is a function of (x − wall)/√t, so q_t = −(x − wall)·δ_x/2t. Beyond them, and in the planes
 * that have no layer, q_t = δ/t.
 */
export function similarityLaw(before: State, { jumps, age }: Layers, isLayered: readonly boolean[]): RateLaw {
  const { x } = before.mesh;
  const [shares, velocity] = [doubles(x.length).fill(1), doubles(x.length)];
  for (const [wall, diffusivity] of new Map(jumps.map(({ at, largestDiffusivity }) => [at, largestDiffusivity]))) {
    const reach = WIDTHS * Math.sqrt(diffusivity * age);
    for (let p = 0; p < x.length; p++) {
      // exp(−(distance/reach)¹²) is level across the layer, and smooth where it ends.
      const square = ((x[p] - wall) / reach) ** 2;
      const inLayer = square > 2 ? 0 : Math.exp(-((square * square * square) ** 2));
      shares[p] -= inLayer;
      velocity[p] += (inLayer * (x[p] - wall)) / (2 * age);
    }
  }
  const offsets = listOf(before.values, (_, plane) => alongNodes(before, plane, doubles(x.length), velocity, 1));
  return { tau: age, before, shares: isLayered.map((is) => (is ? shares : undefined)), offsets, velocity };
}
