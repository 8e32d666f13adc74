import fc from "fast-check";
import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { FAMILIES } from "./families.js";
import { BURGERS, erfc, errorOf, expectWithin, FISHER, heat, maxError, NLS, shortfalls, valuesOf } from "./helpers.js";
import { judgeDraw } from "./truth.js";

const sech = (x) => 1 / Math.cosh(x);
const switchedOn = (x, t) => (t > 0 ? erfc(x / (2 * Math.sqrt(t))) : 0);

test.each(Object.keys(FAMILIES))(
  "random problems of the family %s meet their tolerance, and the estimate is honest",
  (family) => {
    const property = fc.property(fc.noShrink(fc.nat()), (seed) => {
      const { error, tolerance, estimate, isWarned } = judgeDraw(seed, family);
      expect(isWarned).toBe(false);
      expect(error).toBeLessThanOrEqual(Math.min(tolerance, 3 * estimate));
    });
    fc.assert(property, { seed: 6, numRuns: 3 });
  },
);

test.each([
  ["lie", FISHER, 1e-3],
  ["strang", BURGERS, 1e-4],
  ["complex4", FISHER, 1e-7],
  ["blanes-moan4", NLS, 1e-6],
])("%s meets a tolerance under step control", (method, { problem, exact }, tolerance) => {
  expectWithin(problem, { method, tolerance }, exact, exact === BURGERS.exact ? 2 : 1);
});

test("a soliton leaves without reflection, and one from far away arrives", () => {
  expectWithin({ ...NLS.problem, window: 2, time: 30 }, {}, NLS.exact);
  const formula = "exp(-i*(3*x + 4*t))*sech(x + 3*t - 30)";
  const arriving = { ...NLS.problem, initial: formula, boundary: `q = ${formula}`, window: 3, time: 10 };
  expectWithin(arriving, {}, (x, t) => ({ abs: sech(x + 3 * t - 30), arg: -3 * x - 4 * t }));
});

test("a far state may grow, or rise without bound", () => {
  expectWithin({ ...FISHER.problem, initial: 0.1, boundary: "q_x = 0" }, {}, (_, t) => 1 / (1 + 9 * Math.exp(-t)));
  expectWithin(heat({ initial: "x^2", boundary: "q = 2*t" }), {}, (x, t) => x * x + 2 * t, 6);
});

test("initial data may be a function that overflows far away", () => {
  const problem = heat({ boundary: "q_x = 0", time: 1e4 });
  const reference = solve({ ...problem, initial: "cosh(x)/cosh(2*x)" }, { method: "utm", times: [1e4] });
  expectWithin({ ...problem, initial: (x) => Math.cosh(x) / Math.cosh(2 * x) }, { times: [1e4] }, valuesOf(reference));
});

test("a source may jump in space and in time", () => {
  const problem = heat({ equation: "q_t = q_xx + step(1 - x)*step(0.5 - t)", boundary: "q_x = 0", window: 10 });
  expect(solve(problem, { times: [1] }).integral("q", 1).re).toBeCloseTo(0.5, 5);
});

test("a wave arrives in time when a coefficient makes it faster far away", () => {
  // With s = (x + 4)·exp(t/4) the equation is the heat equation, and its solution a spreading Gaussian.
  const exact = (x, t) => {
    const width = 1 + 0.4 * Math.expm1(t / 2);
    return Math.exp(-(((x + 4) * Math.exp(t / 4) - 44) ** 2) / width) / Math.sqrt(width);
  };
  const problem = { equation: "q_t = 0.05*q_xx + (1 + x/4)*q_x", initial: "exp(-(x - 40)^2)", window: 3, time: 8 };
  expectWithin({ ...problem, boundary: "q = u(t)", functions: { u: (t) => exact(0, t) } }, { times: [8] }, exact, 0.2);
});

test("a solution that grows from a tiny seed is accurate when it is large", () => {
  const problem = { ...FISHER.problem, initial: 1e-12, boundary: "q_x = 0", time: 30 };
  expectWithin(problem, { times: [28, 30] }, (_, t) => 1 / (1 + (1e12 - 1) * Math.exp(-t)));
});

test("a run ten times as long needs no longer a lattice to speak of", () => {
  const problem = { equation: "q_t = i/2*q_xx", initial: 0, boundary: "q = exp(-2*i*t)*tanh(t)^4", window: 4 };
  const [short, long] = [20, 200].map((time) =>
    expectWithin(
      { ...problem, time },
      { times: [time], tolerance: 1e-5 },
      valuesOf(solve({ ...problem, time }, { method: "utm", times: [time] })),
    ),
  );
  expect(long.stats.nodes).toBeLessThan(2.5 * short.stats.nodes);
});

test("a jump between initial and boundary data gets the right answer, and a warning only if that is not checked", () => {
  const solution = expectWithin(heat({ boundary: "q = 1" }), { tolerance: 1e-7, times: [0.01, 1] }, switchedOn);
  expect(solution.warnings).toEqual([]);
  expect(solve(heat({ boundary: "q = 1" }), { h: 0.1, dt: 0.01 }).warnings).toEqual([
    expect.stringMatching(/Incompatible corner/),
  ]);
});

test.each([
  ["a formula", { boundary: "q = step(1e-6 - (t - 50.001)^2)" }],
  ["a function", { boundary: "q = f(t)", functions: { f: (t) => (t >= 50 && t < 50.002 ? 1 : 0) } }],
])("a short pulse late in a long run is not stepped over, as %s", (_, data) => {
  const exact = (x, t) => switchedOn(x, t - 50) - switchedOn(x, t - 50.002);
  expectWithin(heat({ ...data, time: 51 }), { times: [50.02, 51] }, exact);
});

test("a smooth pulse a millionth of the run wide is found", () => {
  const problem = heat({ boundary: "q_x = -1e3*exp(-((t - 77.7)/1e-4)^2)", window: 30, time: 80 });
  expect(solve(problem, { tolerance: 1e-4, times: [80] }).integral("q", 80).re).toBeCloseTo(
    0.1 * Math.sqrt(Math.PI),
    4,
  );
});

test("tables and kinks agree with the continuous transform", () => {
  const rows = Array.from({ length: 41 }, (_, j) => [j / 40, Math.sin(j * j) * (j / 40)]);
  for (const problem of [
    heat({ boundary: "q = f(t)", functions: { f: rows } }),
    heat({ initial: "max(0, 1 - abs(x - 1.234))" }),
  ]) {
    const times = [0.05, 0.51, 1];
    expectWithin(problem, { times }, valuesOf(solve(problem, { method: "utm", times })));
  }
});

test.each([
  [1e9, 1, 1, 0],
  [1e-9, 1, 1, 0],
  [1, 1e9, 1, 0],
  [1, 1e-9, 1, 0],
  [1, 1, 1e9, 0],
  [1e-9, 1e9, 1e-9, 0],
  [1, 1, 1, 3],
])(
  "units of %d in space, %d in time and %d in value, with offset %d, change neither the error nor the work",
  (L, S, U, b) => {
    const formula = "b + U*(1 - tanh(5*(z/L - s/S) + 2.5))";
    const equation = "w_s = 0.1*L^2/S*w_zz - L/S/U*(w - b)*w_z";
    const problem = {
      equation,
      initial: formula,
      boundary: `w = ${formula}`,
      parameters: { L, S, U, b },
      coordinates: { space: "z", time: "s" },
      window: 4 * L,
      time: 3 * S,
    };
    const { stats } = expectWithin(problem, {}, (z, s) => b + U * BURGERS.exact(z / L, s / S), 2 * U + b);
    const plain = solve(BURGERS.problem).stats;
    expect((stats.nodes * stats.steps) / (plain.nodes * plain.steps)).toBeLessThan(1.3);
  },
);

test("the unknown boundary values and the mass come from the solution", () => {
  const dirichlet = solve(heat({ boundary: "q = 1", window: 12 }), { times: [1] });
  expect(dirichlet.at(0, 1, "q_x").re).toBeCloseTo(-1 / Math.sqrt(Math.PI), 5);
  expect(dirichlet.integral("q", 1).re).toBeCloseTo(2 / Math.sqrt(Math.PI), 5);
  expect(solve(heat({ boundary: "q_x = -1" }), { times: [1] }).at(0, 1).re).toBeCloseTo(2 / Math.sqrt(Math.PI), 5);
});

test.each([[{ h: 0.5, stencil: "centered2" }], [{ dt: 0.25, method: "strang" }], [{ length: 11 }]])(
  "the fixed choice %j stays, and its error is reported",
  (options) => {
    const solution = solve(FISHER.problem, { ...options, times: [5] });
    const used = { h: solution.stats.h, dt: 5 / solution.stats.steps, length: Math.floor(solution.stats.length) };
    const [key] = Object.keys(options);
    expect(used[key]).toBe(options[key]);
    expect(shortfalls(solution)).toEqual([expect.stringContaining(`The given ${key} limits`)]);
    expect(Math.log(solution.errorEstimate / maxError(solution, FISHER.exact))).toBeCloseTo(0.3, 0);
  },
);

test.each([
  [
    "a travelling jump",
    heat({ equation: "q_t = -q_x", boundary: "q = step(t - 0.3)" }),
    { maxWork: 1e7 },
    (x, t) => Number(t - x >= 0.3),
  ],
  ["rounding", FISHER.problem, { tolerance: 1e-16 }, FISHER.exact],
  ["the limit on work", NLS.problem, { tolerance: 1e-12, maxWork: 1000 }, NLS.exact],
])("%s ends in a warning and an honest estimate", (_, problem, options, exact) => {
  const solution = solve(problem, { ...options, times: [problem.time] });
  expect(shortfalls(solution)).toHaveLength(1);
  expect(maxError(solution, exact)).toBeLessThanOrEqual(3 * solution.errorEstimate);
});

test("a front of width 1e-7 is resolved, and is where the mass that came in puts it", () => {
  const solution = solve(heat({ equation: "q_t = 1e-7*q_xx - q*q_x", boundary: "q = 1" }), {
    tolerance: 1e-4,
    times: [1],
  });
  expect([0.49999, 0.50001].map((x) => solution.at(x, 1).re)).toEqual([expect.closeTo(1, 4), expect.closeTo(0, 4)]);
});

test.each(["auto", "sd-utm"])("with %s progress rises to 1, and a signal stops the solve", (method) => {
  const problem = heat({ boundary: "q = sin(t)^2" });
  const fractions = [];
  solve(problem, { method, times: [1], onProgress: ({ fraction }) => fractions.push(fraction) });
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect([fractions.length > 20, fractions.at(-1)]).toEqual([true, 1]);
  const controller = new AbortController();
  const error = errorOf(() =>
    solve(problem, {
      method,
      signal: controller.signal,
      onProgress: ({ fraction }) => fraction > 0.6 && controller.abort(),
    }),
  );
  expect(error.code).toBe("cancelled");
  expect(error.solution.at(0, 1).re).toBeCloseTo(Math.sin(1) ** 2, 6);
});
