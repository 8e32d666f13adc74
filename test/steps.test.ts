import fc from "fast-check";
import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { BURGERS, errorOf, FISHER, heat, KDV, maxError, NLS, valuesOf } from "./helpers.js";

const FIXED = { method: "strang", h: 0.25, dt: 0.01, length: 40, times: [5] };

test("the SIMD and the plain kernels agree to rounding", () => {
  const sine = { ...FISHER.problem, equation: "q_t = q_xx + sin(q)*exp(-x*t) + sqrt(abs(q))/(1 + x)" };
  const problems = [BURGERS.problem, NLS.problem, KDV.problem, sine];
  const methods = [{ method: "strang" }, { method: "adams", order: 4 }, { method: "lie", rungeKutta: "dopri5" }];
  const property = fc.property(
    fc.constantFrom(...problems),
    fc.constantFrom(...methods),
    fc.constantFrom("centered2", "centered4", "centered8"),
    fc.integer({ min: 200, max: 300 }),
    (problem, method, stencil, nodes) => {
      const [simd, scalar] = ["simd", "scalar"].map((kernel) =>
        solve(
          { ...problem, time: 0.2 },
          { ...method, stencil, kernel, h: 12 / nodes, length: 12, dt: 0.002, times: [0.2] },
        ),
      );
      expect([simd.stats.kernel, scalar.stats.kernel]).toEqual(["simd", "scalar"]);
      expect(maxError(simd, valuesOf(scalar))).toBeLessThan(1e-12);
    },
  );
  fc.assert(property, { seed: 5, numRuns: 40 });
});

test.each([
  ["euler", 1e-4],
  ["heun", 1e-5],
  ["rk4", 1e-5],
  ["dopri5", 1e-5],
  ["odex", 1e-5],
])("the nonlinear step %s solves Fisher", (rungeKutta, allowed) => {
  expect(maxError(solve(FISHER.problem, { ...FIXED, rungeKutta }), FISHER.exact)).toBeLessThan(allowed);
});

test.each([
  ["euler", 1],
  ["heun", 2],
  ["rk4", 4],
  ["dopri5", 5],
])("%s alone has order %d", (rungeKutta, order) => {
  const problem = { equation: "q_t = q*(1 - q)", initial: 0.1, window: 1, time: 2 };
  const [coarse, fine] = [0.1, 0.05].map((dt) =>
    maxError(
      solve(problem, { method: "lie", correction: false, rungeKutta, h: 0.5, length: 1, dt, times: [2] }),
      (_, t) => 1 / (1 + 9 * Math.exp(-t)),
    ),
  );
  expect(Math.log2(coarse / fine)).toBeCloseTo(order, 0);
});

test.each([1, 2, 3, 4, 6])("one step of the series of %d terms errs at the next power of τ", (terms) => {
  const errors = [0.002, 0.001].map((time) => {
    const problem = heat({ initial: "cos(20*x)*exp(-x^2)", boundary: "q = 1 + sin(30*t)", time });
    const options = { h: 0.1, stencil: "centered4", times: [time] };
    return maxError(
      solve(problem, { ...options, method: "lie", linearStep: "series", terms, dt: time, length: 9 }),
      valuesOf(solve(problem, { ...options, method: "sd-utm" })),
    );
  });
  expect(Math.log2(errors[0] / errors[1])).toBeCloseTo(terms + 1, 0);
});

test("the series refuses a step past its limit, and the step that it names works", () => {
  const options = { ...FIXED, linearStep: "series", terms: 3 };
  const { message } = errorOf(() => solve(FISHER.problem, { ...options, dt: 0.05 }));
  const dt = Number(message.match(/dt ≤ ([\d.e-]+\d)/)[1]);
  expect(maxError(solve(FISHER.problem, { ...options, dt }), FISHER.exact)).toBeLessThan(1e-4);
  expect(errorOf(() => solve(FISHER.problem, { ...options, dt: 1.05 * dt })).code).toBe("unsuitable-method");
  expect(errorOf(() => solve(NLS.problem, { ...options, times: [4], terms: 2, dt: 1e-4 })).message).toMatch(
    /every useful step/,
  );
});

test("boundary data give the same result as a function and as an expression", () => {
  const asFunction = {
    ...FISHER.problem,
    initial: (x) => FISHER.exact(x, 0),
    boundary: "q = u(t)",
    functions: { u: (t) => FISHER.exact(0, t) },
  };
  for (const linearStep of ["resummed", "series"]) {
    expect(
      maxError(solve(asFunction, { ...FIXED, linearStep }), valuesOf(solve(FISHER.problem, { ...FIXED, linearStep }))),
    ).toBeLessThan(1e-10);
  }
});

test("complex functions drive a scheme that steps outside the run's times", () => {
  const u = (t) => (t < 0 || t > 4 ? NaN : NLS.exact(0, t));
  const solution = solve(
    { ...NLS.problem, boundary: "q = u(t)", functions: { u } },
    { method: "yoshida4", h: 0.05, dt: 0.01, length: 25, times: [4] },
  );
  expect(maxError(solution, NLS.exact)).toBeLessThan(1e-6);
});

test("a stored time between steps is as accurate as the rest, and leaves the run alone", () => {
  const options = { ...FIXED, method: "complex4", dt: 0.05 };
  const [plain, withExtra] = [[5], [0.013, 1.234, 5]].map((times) => solve(FISHER.problem, { ...options, times }));
  expect(maxError(withExtra, FISHER.exact)).toBeLessThan(1e-8);
  expect(maxError(plain, valuesOf(withExtra))).toBeLessThan(1e-13);
  expect([withExtra.stats.steps, withExtra.errorEstimate]).toEqual([100, undefined]);
});

test("a user's scheme, tableau, nonlinear step and linear step each reproduce the built-in one", () => {
  const euler = (f, q, tau) => {
    const rate = q.slice();
    f(q, rate);
    q.forEach((value, n) => (q[n] = value + tau * rate[n]));
  };
  const rk4 =
    ({ size, multiply, forcing }) =>
    (q, t, tau) => {
      const rate = (at, time) => {
        const [product, b] = [new Float64Array(size), new Float64Array(size)];
        multiply(at, product);
        forcing(time, b);
        return product.map((value, n) => value + b[n]);
      };
      const slopes = [0.5, 0.5, 1].reduce(
        (all, part) => [
          ...all,
          rate(
            q.map((value, n) => value + part * tau * all.at(-1)[n]),
            t + part * tau,
          ),
        ],
        [rate(q, t)],
      );
      q.forEach(
        (value, n) => (q[n] = value + (tau * (slopes[0][n] + 2 * slopes[1][n] + 2 * slopes[2][n] + slopes[3][n])) / 6),
      );
    };
  const base = { ...FIXED, times: [1], h: 0.2, length: 16, dt: 0.002, rungeKutta: "euler" };
  const own = [
    { method: { order: 2, nonlinear: [0.5, 0.5], linear: [1] } },
    { rungeKutta: { a: [[0]], b: [1], c: [0] } },
    { rungeKutta: undefined, nonlinearStep: euler },
    { linearStep: rk4 },
  ];
  const problem = { ...NLS.problem, time: 1 };
  for (const options of own)
    expect(maxError(solve(problem, { ...base, ...options }), valuesOf(solve(problem, base)))).toBeLessThan(1e-7);
});

test("a long lattice, whose factors converge, gives what a short one does", () => {
  const [short, long] = [40, 4000].map((length) => solve(FISHER.problem, { ...FIXED, dt: 0.1, length }));
  expect(maxError(long, valuesOf(short))).toBeLessThan(1e-12);
});

test("a solve inside a callback leaves the outer one alone", () => {
  const options = { ...FIXED, dt: 0.5 };
  const outer = solve(FISHER.problem, {
    ...options,
    onProgress: () => solve(heat({ initial: "sin(x)" }), { h: 0.1, dt: 0.5, length: 3 }),
  });
  expect(outer.profile(5)).toEqual(solve(FISHER.problem, options).profile(5));
});

test.each(["strang", "adams", { order: 2, nonlinear: [1 / 2, 1 / 2], linear: [1] }])(
  "a lattice long enough to be taken in tiles repeats a short one, with %j",
  (method) => {
    // Both have the period 2π and are odd about the ends, so each period of the long one is the short one.
    const problems = [
      { equation: "q_t = 0.3*q_xx - q*q_x + sin(x)*cos(t)", initial: "sin(x)" },
      { equation: "q_t = i*q_xx + i*abs(q)^2*q + 0.1*q*q_x", initial: "sin(x) + i*sin(2*x)/2" },
    ];
    const options = { method, h: Math.PI / 50, dt: 0.01, times: [0.1], rungeKutta: method.order && "dopri5" };
    for (const problem of problems) {
      const [short, long] = [1, 107].map((periods) =>
        solve({ ...problem, boundary: "q = 0", right: "q = 0", window: 2 * Math.PI * periods, time: 0.1 }, options),
      );
      const [one, many] = [short, long].map((solution) => solution.profile(0.1));
      const missAt = (n) => Math.hypot(many.re[n] - one.re[n % 100], many.im[n] - one.im[n % 100]);
      expect(many.re.length).toBe(10_701);
      expect(Math.max(...many.re.map((_, n) => missAt(n)))).toBeLessThan(1e-7);
    }
  },
);
