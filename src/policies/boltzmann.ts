import { doubles, lastAtOrBelow } from "../support/arrays.js";

// C(s)·s_t = (K(s)·s_x)_x, with s = 1 at the wall and 0 at the start, has a solution in η = x/√t. With s as the variable,
// dη/ds = −K/F, where F = ½∫₀ˢ η·C ds is the flux (Philip, 1955). That needs no mesh, however sharp the front.

const levels = {
  /** The levels are s = 1/(1 + e^−z), for z in even steps. So they crowd at the wall and in the tail. */
  lowest: -14,
  highest: 7,
  count: 71,
  /** The iteration gains about a digit in two rounds. */
  rounds: 10,
};

const STEP = (levels.highest - levels.lowest) / (levels.count - 1);
const levelAt = (z: number): number => 1 / (1 + Math.exp(-z));
const LEVELS = Array.from({ length: levels.count }, (_, k) => levelAt(levels.highest - k * STEP));
const MIDDLE = LEVELS.findIndex((level) => level < 0.5);

/** The running integral of values at the levels, by the trapezoid rule with its end correction. `sense` is 1 from the wall. */
function integral(values: Float64Array, start: number, sense: number): Float64Array {
  const out = doubles(values.length);
  const from = sense > 0 ? 0 : values.length - 1;
  const to = values.length - 1 - from;
  out[from] = start;
  for (let k = from, slope = (values[from + sense] - values[from]) / 2; k !== to; k += sense) {
    const next = k + sense;
    const nextSlope = (values[next === to ? to : next + sense] - values[k]) / 2;
    const mean = (values[k] + values[next]) / 2;
    out[next] = out[k] + STEP * Math.max(mean / 2, mean - (nextSlope - slope) / 12);
    slope = nextSlope;
  }
  return out;
}

export type Shape = (place: number) => number;

/** s as a function of η. `coefficientsAt` gives C and K at a level. Undefined unless they make a layer. */
export function boltzmannLayer(coefficientsAt: (level: number) => number[]): Shape | undefined {
  const [capacities, conductivities, slopes, stored] = [0, 0, 0, 0].map(() => doubles(levels.count));
  LEVELS.forEach((level, k) => {
    const [capacity, conductivity] = coefficientsAt(level);
    // ds = s·(1 − s)·dz
    capacities[k] = capacity * level * (1 - level);
    conductivities[k] = conductivity * level * (1 - level);
  });
  const etas = doubles(levels.count).fill(1);
  for (let round = 0; round < levels.rounds; round++) {
    for (let k = 0; k < levels.count; k++) stored[k] = (etas[k] * capacities[k]) / 2;
    const fluxes = integral(stored, stored[levels.count - 1], -1);
    for (let k = 0; k < levels.count; k++) slopes[k] = conductivities[k] / fluxes[k];
    const next = integral(slopes, slopes[0], 1);
    // A layer that is too wide gives one that is as much too narrow.
    const factor = Math.sqrt(etas[MIDDLE] / next[MIDDLE]);
    for (let k = 0; k < levels.count; k++) {
      etas[k] = factor * next[k];
      slopes[k] *= factor;
    }
  }
  if (!slopes.every((slope) => slope > 0 && slope < Infinity)) return undefined;
  return (eta) => {
    const k = lastAtOrBelow(etas, eta);
    if (k < 0) return 1 - ((1 - LEVELS[0]) * eta) / etas[0];
    if (k === levels.count - 1) return levelAt(levels.lowest - (eta - etas[k]) / slopes[k]);
    // Hermite's cubic for z.
    const width = etas[k + 1] - etas[k];
    const u = (eta - etas[k]) / width;
    const bend = (1 - u) * (width / slopes[k] - STEP) - u * (width / slopes[k + 1] - STEP);
    return levelAt(levels.highest - STEP * (k + u) - u * (1 - u) * bend);
  };
}
