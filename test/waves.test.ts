// Waves that run for long, carry kinks or start at once: the answers are right, and take little work.
import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { expectWithin, integrate, maxError, valuesOf } from "./helpers.js";

const STRING = { equation: "u_tt = u_xx", initial: { u: 0, u_t: 0 }, boundary: "u = sin(t)^5", window: 5, time: 40 };
const drive = (t) => Math.sin(Math.max(0, t)) ** 5;
const workOf = ({ stats }) => stats.nodes * stats.steps;

test("a driven string on the half-line takes steps in proportion to the time, on a mesh that does not grow", () => {
  const [short, long] = [20, 200].map(
    (time) => expectWithin({ ...STRING, time }, { tolerance: 1e-5 }, (x, t) => drive(t - x)).stats,
  );
  expect(long.nodes * long.steps).toBeLessThan(16 * short.nodes * short.steps);
});

test("Klein–Gordon waves leave for good, even those at the cut-off, which hardly move", () => {
  /** J₁(r)/r, by Poisson's integral. */
  const kernel = (r) => integrate((a) => Math.cos(r * Math.cos(a)) * Math.sin(a) ** 2, 0, Math.PI, 200) / Math.PI;
  const exact = (x, t) =>
    drive(t - x) - x * integrate((s) => drive(t - s) * kernel(Math.sqrt(Math.max(0, s * s - x * x))), x, t, 6000);
  const [short, long] = [15, 120].map((time) =>
    solve({ ...STRING, equation: "u_tt = u_xx - u", time }, { tolerance: 1e-5, times: [time] }),
  );
  for (const x of [0.7, 2.5, 5]) expect(Math.abs(long.at(x, 120).re - exact(x, 120))).toBeLessThan(1e-5);
  expect(long.warnings).toEqual([]);
  expect(workOf(long)).toBeLessThan(14 * workOf(short));
});

test("sound leaves a duct with a mean flow", () => {
  const problem = {
    equation: ["p_t + 0.5*p_x + v_x = 0", "v_t + 0.5*v_x + p_x = 0"],
    initial: { p: 0, v: 0 },
    boundary: "v = sin(t)^5",
    window: 5,
    time: 60,
  };
  const solution = expectWithin(problem, { tolerance: 1e-5 }, (x, t) => drive(t - x / 1.5), 1, "p");
  expect(solution.stats.nodes).toBeLessThan(600);
});

test("a piston that starts at once sends out a kink, in a pressure that no data give a size", () => {
  const problem = {
    equation: ["p_t + 900*v_x = 0", "v_t + p_x/900 = 0"],
    initial: { p: 0, v: 0 },
    boundary: "v = sin(t)",
  };
  const exact = (x, t) => 900 * Math.sin(Math.max(0, t - x));
  expectWithin({ ...problem, window: 5, time: 12 }, { tolerance: 1e-4 }, exact, 900, "p");
});

test.each([5, 9])("a jump in the stiffness at x = %d, not inside the window, sends back its echoes", (place) => {
  const pulse = (t) => Math.exp(-((t - 5) ** 2));
  const echo = (x, t, n) => (pulse(t - x - 2 * place * n) - pulse(t + x - 2 * place * (n + 1)) / 3) / 3 ** n;
  const problem = {
    ...STRING,
    equation: `u_tt = diff(if(x < ${place}, 1, 4)*u_x, x)`,
    boundary: "u = exp(-(t - 5)^2)",
  };
  expectWithin(problem, { tolerance: 1e-4 }, (x, t) => [0, 1, 2, 3, 4].reduce((sum, n) => sum + echo(x, t, n), 0));
});

test("a long beam does not hear its far buffer", () => {
  const problem = { ...STRING, equation: "u_tt = u_xx - u_xxxx", boundary: ["u = sin(t)^5", "u_xx = 0"], time: 20 };
  const wide = solve({ ...problem, window: 60 }, { tolerance: 1e-5, times: [20] });
  expectWithin(problem, { tolerance: 1e-4, times: [20] }, valuesOf(wide));
});

test("a run that has let its waves out can be continued, and widened", () => {
  const problem = { ...STRING, equation: "u_tt = u_xx - u/4" };
  const first = solve({ ...problem, time: 20 }, { tolerance: 1e-5 });
  const options = { tolerance: 1e-4, times: [22] };
  const whole = solve({ ...problem, window: 15, time: 22 }, { ...options, tolerance: 1e-6 });
  const continued = solve({ ...problem, initial: first, window: 15, time: [20, 22] }, options);
  expect(maxError(continued, valuesOf(whole))).toBeLessThan(1e-4);
});

test("a train of sine–Gordon waves agrees with a run on a fixed mesh", () => {
  const problem = { ...STRING, equation: "u_tt = u_xx - sin(u)", boundary: "u = sin(1.5*t)^9/2", time: 8 };
  const fixed = solve(problem, { method: "radau", h: 0.02, dt: 0.02, length: 10, times: [4, 8] });
  const solution = expectWithin(problem, { tolerance: 1e-5, times: [4, 8] }, valuesOf(fixed), 0.5);
  expect(solution.stats.rejectedSteps).toBeLessThan(20);
});

/** A place on the line, taken to the period from −1 to 1. */
const wrapped = (y) => y - 2 * Math.round(y / 2);
const plucked = (y) => Math.sign(wrapped(y)) * Math.min(Math.abs(wrapped(y)) / 0.3, (1 - Math.abs(wrapped(y))) / 0.7);
const struck = (y) => Math.min(0.2, Math.max(0, Math.abs(wrapped(y)) - 0.3));
const HELD = { boundary: "u = 0", right: "u = 0", window: 1 };

test.each([
  [
    "plucked",
    { ...HELD, initial: { u: "min(x/0.3, (1 - x)/0.7)", u_t: 0 }, time: 1.2 },
    1e-5,
    (x, t) => (plucked(x - t) + plucked(x + t)) / 2,
    1,
  ],
  [
    "struck",
    { ...HELD, initial: { u: 0, u_t: "if(abs(x - 0.4) < 0.1, 1, 0)" }, time: 0.25 },
    1e-4,
    (x, t) => (struck(x + t) - struck(x - t)) / 2,
    0.1,
  ],
  ["shaken", { boundary: "u = sin(t)", time: 12 }, 1e-6, (x, t) => Math.sin(Math.max(0, t - x)), 1],
])("the kinks of a %s string meet the tolerance in two runs", (_, given, tolerance, exact, scale) => {
  expect(expectWithin({ ...STRING, ...given }, { tolerance }, exact, scale).stats.runs).toBe(2);
});

test.each(["q = exp(i*t)", "q = sin(3*t)", "q_x = cos(t)"])(
  "the chirp of a sudden start with %s takes few steps, and agrees with the transform",
  (boundary) => {
    const problem = { equation: "i*q_t + q_xx = 0", initial: 0, boundary, window: 10, time: 4 };
    const times = [0.05, 0.15, 1, 4];
    const solution = expectWithin(
      problem,
      { tolerance: 1e-6, times },
      valuesOf(solve(problem, { method: "utm", times })),
    );
    expect(solution.stats.steps).toBeLessThan(500);
  },
);

test("on a background that carries sound, the window does not hear a chirp being absorbed", () => {
  const problem = { equation: "i*q_t + q_xx = 2*abs(q)^2*q", initial: 1, boundary: "q = exp(-2*i*t)/2", time: 3 };
  const wide = solve({ ...problem, window: 40 }, { tolerance: 1e-5, times: [0.5, 3] });
  const narrow = solve({ ...problem, window: 8 }, { tolerance: 1e-4, times: [0.05, 3] });
  expect(narrow.warnings).toEqual([]);
  for (const x of [2, 4, 6, 7, 8]) expect(narrow.at(x, 3).sub(wide.at(x, 3)).abs()).toBeLessThan(2e-5);
});

test("a kink crosses the edge of the window unrounded by the layer beyond it", () => {
  const problem = { ...STRING, equation: "u_tt + 0.2*u_t + 0.01*u = u_xx", boundary: "u = sin(t)", time: 12 };
  // Heaviside's distortionless line.
  const exact = (x, t) => Math.exp(-0.1 * x) * Math.sin(Math.max(0, t - x));
  expect(expectWithin(problem, { times: [5, 12] }, exact).stats.runs).toBe(2);
});
