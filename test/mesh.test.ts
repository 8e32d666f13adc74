import { expect, test } from "vitest";
import { convergence, fromJson, solve, toJson } from "../src/index.js";
import { plotSolution } from "../src/plot/index.js";
import { seededRandom } from "./families.js";
import { BURGERS, errorOf, expectWithin, FISHER, heat, KDV, maxError, NLS, valuesOf } from "./helpers.js";
import { erfc } from "./rough.js";

function front(nu) {
  const formula = "0.5 - 0.5*tanh((x - 0.5*t - 0.25)/(4*nu))";
  const problem = {
    equation: "u_t + u*u_x = nu*u_xx",
    parameters: { nu },
    initial: formula,
    boundary: `u = ${formula}`,
    right: `u = ${formula}`,
    window: 1,
    time: 1,
  };
  return { problem, exact: (x, t) => 0.5 - 0.5 * Math.tanh((x - 0.5 * t - 0.25) / (4 * nu)) };
}

test("a front ten times thinner needs under three times the nodes and steps, and the nodes go with it", () => {
  const [thin, thinner] = [1e-3, 1e-4].map(front).map(({ problem, exact }) => expectWithin(problem, {}, exact));
  for (const count of ["nodes", "steps"]) expect(thinner.stats[count]).toBeLessThan(3 * thin.stats[count]);
  for (const t of [0.2, 1])
    expect(thinner.mesh(t).filter((x) => Math.abs(x - 0.25 - t / 2) < 2e-3).length).toBeGreaterThan(30);
  expect(thinner.integral("u", 1).re).toBeCloseTo(0.75, 7);
  expect(thinner.x[7]).toBeCloseTo(7 * thinner.stats.h, 14);
});

test("a saved result keeps the accuracy of at, and one with places keeps the values there", () => {
  const { problem, exact } = front(1e-4);
  expect(maxError(fromJson(toJson(solve(problem, { times: [0.5, 1] }))), exact)).toBeLessThan(1e-6);
  const loaded = fromJson(toJson(solve(problem, { times: [1], places: [0.1, 0.7501] })));
  expect([loaded.x, loaded.at(0.7501, 1).re]).toEqual([[0.1, 0.7501], expect.closeTo(exact(0.7501, 1), 6)]);
  expect(errorOf(() => loaded.at(0.5, 1)).message).toMatch(/holds only the values there/);
});

test("a plot draws a thin front within one pixel, and the paths of the nodes", () => {
  const solution = solve(front(1e-5).problem, { times: [1] });
  const points = plotSolution(solution, { kind: "profiles" })
    .match(/<polyline points="([^"]*)"/)[1]
    .split(" ")
    .map((pair) => pair.split(",").map(Number));
  const inFront = points.filter(([, y]) => y > 20 && y < 255).map(([x]) => x);
  expect([inFront.length > 5, Math.max(...inFront) - Math.min(...inFront) < 1]).toEqual([true, true]);
  expect(plotSolution(solve(front(1e-3).problem), { kind: "nodes" }).match(/<polyline/g).length).toBeGreaterThan(40);
});

test("a step is right over nine decades of time, on few nodes", () => {
  const times = Array.from({ length: 10 }, (_, j) => 10 ** (j - 6));
  const solution = expectWithin(heat({ boundary: "q = 1", window: 100, time: 1000 }), { times }, (x, t) =>
    erfc(x / Math.sqrt(4 * t)),
  );
  expect([solution.stats.nodes < 600, solution.warnings]).toEqual([true, []]);
});

test.each([
  ["Burgers", BURGERS, 2],
  ["Fisher", FISHER, 1],
  ["NLS", NLS, 1],
  ["KdV", KDV, 2],
])("radau meets a tolerance on %s, and its kernels agree with their plain twins", (_, { problem, exact }, scale) => {
  const options = { method: "radau", tolerance: 1e-5, times: [problem.time] };
  const solution = expectWithin(problem, options, exact, scale);
  const fixed = { method: "radau", h: problem.window / 40, dt: problem.time / 60, times: options.times };
  const [simd, scalar] = ["simd", "scalar"].map((kernel) => solve(problem, { ...fixed, kernel }));
  expect([solution.stats.kernel, scalar.stats.kernel, scalar.stats.steps, scalar.stats.h]).toEqual([
    "simd",
    "scalar",
    60,
    fixed.h,
  ]);
  expect(maxError(scalar, valuesOf(simd))).toBeLessThan(1e-9);
});

test("radau has order seven in time and at least that in space", () => {
  const level = {
    ...FISHER.problem,
    equation: "q_t = q_xx + sin(q)",
    initial: 0.5,
    boundary: "q_x = 0",
    right: "q_x = 0",
    time: 8,
  };
  const errorAt = (dt) =>
    maxError(
      solve(level, { method: "radau", h: 0.5, dt, tolerance: 1e-12, times: [2] }),
      (_, t) => 2 * Math.atan(Math.tan(0.25) * Math.exp(t)),
    );
  expect(Math.log2(errorAt(0.5) / errorAt(0.25))).toBeCloseTo(7, 0);
  const study = convergence(BURGERS.problem, {
    refine: "h",
    values: [0.04, 0.02],
    exact: BURGERS.exact,
    options: { method: "radau", dt: 0.02, length: 6 },
  });
  expect(study.methods[0].runs[1].order).toBeGreaterThan(7);
});

test.each([
  ["a step", "q = 1"],
  ["a kink", "q = sin(t)"],
  ["a jump in the flux", "q_x = 1"],
])("Schrödinger's equation with %s at the start agrees with the transform at all 101 times", (_, boundary) => {
  const problem = { equation: "i*q_t + q_xx/2 = 0", initial: 0, boundary, window: 1, time: 1 };
  const [solution, reference] = [{ tolerance: 1e-5 }, { method: "utm", times: [0.01, 0.02, 0.3, 1] }].map((options) =>
    solve(problem, options),
  );
  expect(solution.warnings).toEqual([]);
  expect(maxError(reference, valuesOf(solution))).toBeLessThan(0.8e-5);
});

test("a box that is let go under Schrödinger's equation agrees with the transform", () => {
  const problem = { equation: "i*q_t + q_xx = 0", initial: "step(1 - x)", boundary: "q_x = 0", window: 2, time: 0.5 };
  const times = [0.02, 0.5];
  expectWithin(
    problem,
    { method: "radau", tolerance: 1e-4, times },
    valuesOf(solve(problem, { method: "utm", times })),
  );
});

test("a long table costs at most three steps a row, and the result is that of Duhamel's sum", () => {
  const random = seededRandom(3);
  const rows = Array.from({ length: 2001 }, (_, j) => [j, j && Math.sin(j / 58) + random() / 3]);
  const problem = {
    equation: "q_t = 0.05*q_xx",
    initial: 0,
    boundary: "q = f(t)",
    functions: { f: rows },
    window: 3,
    time: 2000,
  };
  const solution = solve(problem, { times: [150.5, 2000] });
  expect([solution.warnings, solution.stats.steps <= 3 * rows.length]).toEqual([[], true]);
  const reference = solve({ ...problem, time: 150.5 }, { method: "utm", times: [150.5] });
  for (const x of [0.05, 0.3, 2]) expect(solution.at(x, 150.5).re).toBeCloseTo(reference.at(x, 150.5).re, 6);
});

test("a fast reaction that only consumes brings nothing in from afar", () => {
  const solution = solve({
    equation: ["u_t = 0.03*u_xx - 5e4*u*v", "v_t = 0.03*v_xx - 5e4*u*v"],
    initial: { u: "0.5 + 0.3*sin(5*x)", v: 0.1 },
    boundary: ["u = 0.5", "v = 0.1"],
    window: 2,
    time: 10,
  });
  // The difference of the two only diffuses.
  for (const x of [0.01, 0.3, 2]) {
    const difference = solution.at(x, 1, "u").re - solution.at(x, 1, "v").re;
    expect(Math.abs(difference - 0.4 - 0.3 * Math.sin(5 * x) * Math.exp(-0.75))).toBeLessThan(1e-6);
  }
  expect(solution.stats.length).toBeLessThan(50);
});

test("noise far ahead of Fisher's front does not grow in a long run", () => {
  const problem = {
    equation: "u_t = u_xx + u*(1 - u)",
    initial: 0,
    boundary: "u = t^4/(1 + t^4)",
    window: 130,
    time: 60,
  };
  const options = { tolerance: 1e-5, times: [60] };
  const even = solve(problem, { ...options, method: "adams", tolerance: 1e-7 });
  expectWithin(problem, { ...options, method: "radau" }, (x, t) => even.at(x, t));
  const passed = solve({ ...problem, boundary: "u = 1", window: 10, time: 100 }, { method: "radau" });
  expect(passed.at(10, 100).re).toBeCloseTo(1, 6);
  expect(passed.stats.steps).toBeLessThan(300);
});
