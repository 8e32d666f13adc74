import { expect, test } from "vitest";
import { fromJson, solve, toJson } from "../src/index.js";
import { seededRandom } from "./families.js";
import { BURGERS, errorOf, heat, NLS } from "./helpers.js";
import { erfc } from "./rough.js";

const { exp, PI, sin, sqrt } = Math;

const step = (x, t) => (t > 0 ? erfc(x / 2 / sqrt(t)) : 0);
const SINE = heat({ initial: "sin(x)", window: 3 });

test.each(["adams", "radau", "strang"])("%s holds the tolerance at any time", (method) => {
  const random = seededRandom(2);
  const tolerance = method === "strang" ? 1e-4 : 1e-6;
  for (const { problem, exact } of [BURGERS, NLS]) {
    const solution = solve(problem, { method, tolerance, dense: true, times: [problem.time] });
    expect(solution.t).toEqual([problem.time]);
    for (let draw = 0; draw < 200; draw++) {
      const [x, t] = [problem.window * random(), problem.time * random() ** 2];
      expect(solution.at(x, t).sub(exact(x, t)).abs()).toBeLessThan(tolerance);
    }
  }
});

test("the first moments after a jump hold the tolerance too", () => {
  const solution = solve(heat({ boundary: "q = 1 - 2*step(t - 0.5)" }), { dense: true });
  for (const since of [0.0731, 1e-3, 1e-8])
    for (const t of [since, 0.5 + since])
      for (const x of [0, sqrt(since), 1])
        expect(solution.at(x, t).re).toBeCloseTo(step(x, t) - 2 * step(x, t - 0.5), 6);
});

test("the rows of a long table are not forgiven between the stored times", () => {
  const random = seededRandom(5);
  const functions = { g: Array.from({ length: 201 }, (_, j) => [j / 200, j === 0 ? 0 : random()]) };
  const problem = heat({ boundary: "q = g(t)", functions });
  const [dense, stored] = [
    solve(problem, { dense: true, times: [1] }),
    solve(problem, { times: [0.4567], tolerance: 1e-8 }),
  ];
  for (const x of [0.01, 0.05]) expect(dense.at(x, 0.4567).re).toBeCloseTo(stored.at(x).re, 6);
});

test.each([{}, { method: "radau" }, { h: 0.05, dt: 0.01 }, { method: "sd-utm", h: 0.05 }, { places: [1, 2] }])(
  "profiles, slopes and integrals are read at any time, also once saved, with %j",
  (options) => {
    const problem = options.method === "sd-utm" ? { ...SINE, initial: "x*exp(-x^2/4)" } : SINE;
    const exact = (x, t) => (problem === SINE ? sin(x) * exp(-t) : (x * exp((-x * x) / 4 / (1 + t))) / (1 + t) ** 1.5);
    const solution = solve(problem, { ...options, dense: true, times: [0.5, 1] });
    for (const each of [solution, fromJson(toJson(solution))]) {
      const t = 1 / PI;
      each.profile(t).re.forEach((value, n) => expect(value).toBeCloseTo(exact(each.x[n], t), 6));
      expect(each.integral("q_x", t).re).toBeCloseTo(exact(3, t), 5);
      expect(each.mesh(t).length).toBeGreaterThan(8);
    }
  },
);

test("a time outside the run is refused, and without dense the error names it", () => {
  expect(errorOf(() => solve(SINE).at(1, 0.123)).message).toMatch(/"dense"/);
  const solution = solve(SINE, { dense: true, until: "q(1, t) = 0.5" });
  expect(solution.at(1, 0.123).re).toBeCloseTo(sin(1) * exp(-0.123), 6);
  for (const t of [-0.1, 0.9]) expect(errorOf(() => solution.at(1, t)).message).toMatch(/outside the run/);
  expect(errorOf(() => solve(SINE, { dense: "yes" })).message).toMatch(/true or false/);
});

test("an integral adapts to its integrand, and takes a range", () => {
  const level = solve(heat({ initial: 1, boundary: "q_x = 0", window: 100 }));
  expect(level.integral("q*exp(-((x - 31.3)/0.002)^2)").re / (0.002 * sqrt(PI))).toBeCloseTo(1, 9);
  expect(level.integral("q*x", 1, [1, 3]).re).toBeCloseTo(4, 9);
  expect(level.integral("q/sqrt(x)", 1, [0, 4]).re).toBeCloseTo(4, 6);
  expect(solve(SINE).integral("q > 0.5*exp(-1)").re).toBeCloseTo((2 * PI) / 3, 5);
  expect(errorOf(() => level.integral("q/x")).message).toMatch(/not finite/);
  expect(errorOf(() => level.integral("q", 1, [1, 101])).message).toMatch(/outside the window/);
});
