import { doubles, lastAtOrBelow } from "../support/arrays.js";

// C(s)·s_t = (K(s)·s_x)_x, with s = 1 at the wall and 0 at the start, has a solution in η = x/√t. With s as the variable,
// dη/ds = −K/F, where F = ½∫₀ˢ η·C ds is the flux (Philip, 1955). That needs no mesh, however sharp the front.

const levels = {
  /** The levels are s = 1/(1 + e^−z), for z in even steps. So they crowd at the wall and in the tail. */
  lowest: -14,
  highest: 7,
  /** The iteration gains about a digit in two rounds. */
  smooth: { count: 71, rounds: 10 },
  /** Newton's method finds a front only from within its width, so a layer with a switch in it must be close. */
  sharp: { count: 561, rounds: 30 },
  /** A step is halved at most so many times. */
  halvings: 24,
};

const levelAt = (z: number): number => 1 / (1 + Math.exp(-z));

/** Tells whether the coefficients may change abruptly between two levels. */
export type Abruptness = (from: number, to: number) => boolean;

/** The values of z, from the wall outward. */
function gridOf(count: number, isAbrupt?: Abruptness): number[] {
  const grid = [levels.highest];
  const goTo = (z: number, halvings: number): void => {
    const last = grid[grid.length - 1];
    if (halvings === 0 || !isAbrupt?.(levelAt(last), levelAt(z))) return void grid.push(z);
    goTo((last + z) / 2, halvings - 1);
    goTo(z, halvings - 1);
  };
  for (let k = 1; k < count; k++)
    goTo(levels.highest - (k * (levels.highest - levels.lowest)) / (count - 1), levels.halvings);
  return grid;
}

/** The running integral of values on a grid, by the trapezoid rule with its end correction. `sense` is 1 from the wall. */
function integral(grid: readonly number[], values: Float64Array, start: number, sense: number): Float64Array {
  const out = doubles(values.length);
  const from = sense > 0 ? 0 : values.length - 1;
  const to = values.length - 1 - from;
  const slopeBetween = (a: number, b: number): number => (values[b] - values[a]) / Math.abs(grid[b] - grid[a]);
  out[from] = start;
  for (let k = from, slope = slopeBetween(from, from + sense); k !== to; k += sense) {
    const next = k + sense;
    const nextSlope = slopeBetween(k, next === to ? to : next + sense);
    const step = Math.abs(grid[next] - grid[k]);
    const mean = (values[k] + values[next]) / 2;
    out[next] = out[k] + step * Math.max(mean / 2, mean - (step * (nextSlope - slope)) / 12);
    slope = nextSlope;
  }
  return out;
}

export type Shape = (place: number) => number;

/** s as a function of η. `coefficientsAt` gives C and K at a level. Undefined unless they make a layer. */
export function boltzmannLayer(coefficientsAt: (level: number) => number[], isAbrupt?: Abruptness): Shape | undefined {
  const { count, rounds } = isAbrupt ? levels.sharp : levels.smooth;
  const grid = gridOf(count, isAbrupt);
  const [last, middle] = [grid.length - 1, grid.findIndex((z) => z < 0)];
  const [capacities, conductivities, slopes, stored] = [0, 0, 0, 0].map(() => doubles(grid.length));
  grid.forEach((z, k) => {
    const level = levelAt(z);
    const [capacity, conductivity] = coefficientsAt(level);
    // ds = s·(1 − s)·dz
    capacities[k] = capacity * level * (1 - level);
    conductivities[k] = conductivity * level * (1 - level);
  });
  const etas = doubles(grid.length).fill(1);
  for (let round = 0; round < rounds; round++) {
    for (let k = 0; k <= last; k++) stored[k] = (etas[k] * capacities[k]) / 2;
    const fluxes = integral(grid, stored, stored[last], -1);
    for (let k = 0; k <= last; k++) slopes[k] = conductivities[k] / fluxes[k];
    const next = integral(grid, slopes, slopes[0], 1);
    // A layer that is too wide gives one that is as much too narrow.
    const factor = Math.sqrt(etas[middle] / next[middle]);
    for (let k = 0; k <= last; k++) {
      etas[k] = factor * next[k];
      slopes[k] *= factor;
    }
  }
  if (!slopes.every((slope) => slope > 0 && slope < Infinity)) return undefined;
  return (eta) => {
    const k = lastAtOrBelow(etas, eta);
    if (k < 0) return 1 - ((1 - levelAt(levels.highest)) * eta) / etas[0];
    if (k === last) return levelAt(levels.lowest - (eta - etas[k]) / slopes[k]);
    // Hermite's cubic for z.
    const [width, step] = [etas[k + 1] - etas[k], grid[k] - grid[k + 1]];
    const u = (eta - etas[k]) / width;
    const bend = (1 - u) * (width / slopes[k] - step) - u * (width / slopes[k + 1] - step);
    return levelAt(grid[k] - step * u - u * (1 - u) * bend);
  };
}
