// Problems with thin fronts, kinks, rough starts and long runs, with only the tolerance given.
import { solve, type Problem } from "halfline";
import { seededRandom } from "../test/families.js";
import { fastestOf, milliseconds, show } from "./measure.js";
import { burgersWith, ONE_FRONT, type Plain } from "./problems.js";

/** The ground under made-up daily temperatures: the seasons, and weather that lasts a few days. */
function ground(days: number): Plain {
  const random = seededRandom(1);
  let weather = 0;
  const surface = Array.from({ length: days + 1 }, (_, day): [number, number] => {
    if (day > 0) weather = 0.7 * weather + 6 * (random() - 0.5);
    return [day, Math.round(10 * (10 * Math.sin((2 * Math.PI * day) / 365) + weather)) / 10];
  });
  return {
    equation: "T_t = 0.05*T_xx",
    initial: 0,
    boundary: "T = surface(t)",
    functions: { surface },
    window: 5,
    time: days,
  };
}

const FROST = { initial: 4, boundary: "T = -10", window: 2, time: 2_592_000 };

/** Each with its tolerance. */
const CASES: Record<string, [Problem, number]> = {
  "a Burgers front, ν = 1e-3": [burgersWith(ONE_FRONT, 1e-3), 1e-6],
  "a Burgers front, ν = 1e-4": [burgersWith(ONE_FRONT, 1e-4), 1e-6],
  "ten years of daily temperatures": [ground(3650), 1e-6],
  "a conductivity from a table": [
    {
      equation: "1.9e6*T_t = diff(k(T)*T_x, x)",
      functions: {
        k: [
          [-20, 2.2],
          [-1, 2],
          [0, 1.4],
          [20, 1.3],
        ],
      },
      ...FROST,
    },
    1e-6,
  ],
  "a box of latent heat": [
    { equation: "C*T_t = 2*T_xx", definitions: { C: "if(T < -0.5, 1.9e6, if(T < 0, 2.019e8, 2.8e6))" }, ...FROST },
    1e-6,
  ],
  "a power-law flux": [
    {
      equation: "u_t = diff(abs(u_x)*u_x, x)",
      initial: "max(1 - x^1.5/6, 0)^2",
      boundary: "u_x = 0",
      window: 6,
      time: [1, 5],
    },
    1e-5,
  ],
  "a porous front from a wall": [
    { equation: "u_t = diff(u*u_x, x)", initial: 0, boundary: "u = 1", window: 3, time: 1 },
    1e-5,
  ],
  "a porous drop": [
    { equation: "u_t = diff(u*u_x, x)", initial: "max(1 - x^2, 0)", boundary: "u_x = 0", window: 4, time: 2 },
    1e-6,
  ],
  "Freundlich sorption": [
    { equation: "diff(c + 2*c^0.7, t) = 0.05*c_xx - c_x", initial: 0, boundary: "c = 1", window: 2, time: 3 },
    1e-6,
  ],
  "a conductivity that switches": [
    { equation: "T_t = diff(if(T < 0, 2, 1)*T_x, x)", initial: 1, boundary: "T = -1", window: 3, time: 1 },
    1e-6,
  ],
  "a packet at a barrier": [
    {
      equation: "i*q_t = -q_xx/2 + if(abs(x) < 0.5, 2.5, 0)*q",
      initial: "exp(-(x + 20)^2/16 + 2*i*x)",
      boundary: "q = 0",
      window: [-70, 50],
      time: 18,
    },
    1e-6,
  ],
  "a string driven for 40 crossings": [
    { equation: "u_tt = u_xx", initial: { u: 0, u_t: 0 }, boundary: "u = sin(t)^5", window: 5, time: 200 },
    1e-6,
  ],
  "Klein–Gordon waves, for 40 crossings": [
    { equation: "u_tt = u_xx - u", initial: { u: 0, u_t: 0 }, boundary: "u = sin(t)^5", window: 5, time: 200 },
    1e-6,
  ],
  "a plucked string": [
    {
      equation: "u_tt = u_xx",
      initial: { u: "min(x/0.3, (1 - x)/0.7)", u_t: 0 },
      boundary: "u = 0",
      right: "u = 0",
      window: 1,
      time: 2.5,
    },
    1e-4,
  ],
  "NLS driven from rest": [
    { equation: "i*q_t + q_xx/2 + abs(q)^2*q = 0", initial: 0, boundary: "q = sin(t)", window: 10, time: 5 },
    1e-6,
  ],
  "a wavemaker that starts at once": [
    { equation: "i*q_t + q_xx = 0", initial: 0, boundary: "q = exp(i*t)", window: 20, time: 20 },
    1e-6,
  ],
};

export function hard(): void {
  const entries = Object.entries(CASES);
  const timed = fastestOf(
    entries.map(
      ([, [problem, tolerance]]) =>
        () =>
          solve(problem, { tolerance }),
    ),
    5,
  );
  const rows = timed.map(({ result: { warnings, stats }, seconds }, j) => {
    const [name, [, tolerance]] = entries[j];
    if (warnings.length > 0) throw new Error(`${name}: ${warnings.join(" ")}`);
    return [name, tolerance.toExponential(), milliseconds(seconds), stats.runs];
  });
  show("Hard problems", [["", "tolerance", "milliseconds", "runs"], ...rows]);
}

/** Time and memory against the length of a table, up to the limit. */
export function tables(): void {
  const rows = [1e4, 1e5, 1e6].map((count) => {
    const { stats, warnings } = solve(ground(count - 1));
    if (warnings.length > 0) throw new Error(warnings.join(" "));
    const megabytes = process.resourceUsage().maxRSS / 1024;
    return [count, stats.seconds.toFixed(1), (stats.steps / count).toFixed(2), stats.runs, megabytes.toFixed(0)];
  });
  show("A table at the boundary", [["rows", "seconds", "steps a row", "runs", "peak MiB of the process"], ...rows]);
}
