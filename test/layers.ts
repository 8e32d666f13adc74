// Exact layers of the heat equation, from rest.
import { erfc } from "./rough.js";

/** Under a value of 1. */
export const layer = (x, t, diffusivity = 1) => (t > 0 ? erfc(x / Math.sqrt(4 * diffusivity * t)) : 0);
/** Under a flux of 1. */
export const fluxLayer = (x, t) =>
  t > 0 ? 2 * Math.sqrt(t / Math.PI) * Math.exp((-x * x) / (4 * t)) - x * layer(x, t) : 0;
