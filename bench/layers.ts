// Problems with thin layers, with only the tolerance given, beside peers on meshes graded for each.
import { solve, type Solution } from "halfline";
import { hold } from "./contest.js";
import { externalPeers } from "./peers.js";
import { burgersWith, placesIn, TWO_FRONTS, type Plain } from "./problems.js";

interface Layered {
  problem: Plain;
  /** The error to reach, relative to the `scales` of the fields. */
  target: number;
  scales: Record<string, number>;
  /** Values at the end time from another method: Chebyshev elements with Radau, or the exact solution. */
  known: [field: string, x: number, value: number][];
}

function twoFrontsAtEnd(x: number): number {
  const [a, b, c] = [50 * (0.5 - x - 4.95), 250 * (0.5 - x - 0.75), 500 * (0.375 - x)].map(Math.exp);
  return (0.1 * a + 0.5 * b + c) / (a + b + c);
}

const LAYERED: Record<string, Layered> = {
  // The sand of Celia, Bouloutas and Zarba (1990).
  sand: {
    problem: {
      equation: "diff(theta, t) = diff(K*(h_x - 1), x)",
      definitions: {
        theta: "0.075 + 1.611e6*(0.287 - 0.075)/(1.611e6 + (-h)^3.96)",
        K: "0.00944*1.175e6/(1.175e6 + (-h)^4.74)",
      },
      initial: -61.5,
      boundary: "h = -20.7",
      right: "h = -61.5",
      window: 40,
      time: 360,
    },
    target: 1e-5,
    scales: { h: 61.5 },
    known: [
      ["h", 5.0, -21.943006213],
      ["h", 12.0, -27.800689616],
      ["h", 15.0, -37.122704961],
      ["h", 17.0, -50.008116468],
    ],
  },
  reaction: {
    problem: {
      equation: ["a_t = a_xx - 1e6*a*b", "b_t = 0.5*b_xx - 1e6*a*b"],
      initial: { a: 0, b: 1 },
      boundary: ["a = 2", "b_x = 0"],
      window: 2,
      time: 0.25,
    },
    target: 1e-5,
    scales: { a: 2, b: 1 },
    known: [
      ["a", 0.3, 1.0574482383],
      ["a", 0.7, 0.055969470173],
      ["b", 0.7, 1.0763748979e-5],
      ["a", 0.75, 6.3459639999e-5],
      ["b", 0.75, 0.078104399867],
      ["b", 1.0, 0.68599805104],
    ],
  },
  fronts: {
    problem: burgersWith(TWO_FRONTS, 1e-3),
    target: 1e-6,
    scales: { u: 1 },
    known: placesIn(1).map((x) => ["u", x, twoFrontsAtEnd(x)]),
  },
};

const solveTo = ({ problem }: Layered, tolerance: number): Solution =>
  solve(problem, { tolerance, times: [problem.time] });

/** A far finer solution on a dense grid, checked against the known values. The solution that is timed is checked against it. */
function referenceFor(name: string, layered: Layered): object {
  const { problem, target, scales, known } = layered;
  const [fine, timed] = [target / 1000, target].map((tolerance) => solveTo(layered, tolerance));
  const x = placesIn(problem.window, 20_000);
  const valueOf = (solution: Solution, field: string, at: number): number => solution.at(at, problem.time, field).re;
  const values = Object.keys(scales).map((field) => x.map((at) => valueOf(fine, field, at)));
  if (
    !known.every(([field, at, value]) => Math.abs(valueOf(fine, field, at) - value) <= (target / 100) * scales[field])
  )
    throw new Error(`The reference for ${name} misses the known values.`);
  const isMet = Object.entries(scales).every(([field, scale], j) =>
    x.every((at, n) => Math.abs(valueOf(timed, field, at) - values[j][n]) <= target * scale),
  );
  if (!isMet || timed.warnings.length > 0) throw new Error(`${name} misses its tolerance.`);
  return { x, values, scales: Object.values(scales), target };
}

export async function layers(): Promise<void> {
  const entries = Object.entries(LAYERED);
  const references = Object.fromEntries(entries.map(([name, layered]) => [name, referenceFor(name, layered)]));
  await hold({
    title: "Thin layers",
    names: Object.keys(LAYERED),
    ours: {
      "tolerance only": entries.map(
        ([, layered]) =>
          () =>
            solveTo(layered, layered.target),
      ),
    },
    peers: () => externalPeers("layers", references),
  });
}
