import { expect, test } from "vitest";
import { EXAMPLES } from "../src/files/catalog.js";
import { analyze, compare, convergence, solve } from "../src/index.js";
import { errorOf, expectWithin, heat, integrate, problemOf, rootOf } from "./helpers.js";
import { erfc } from "./rough.js";

test("flux form conserves: what is stored changes by what crosses the ends", () => {
  const problem = {
    equation: "diff(theta, t) = diff(K*(u_x - 1), x)",
    definitions: { K: "if(x < 0.4, 1, 0.1)*theta^2", theta: "0.2 + exp(u)" },
    initial: "-1 - x",
    boundary: "K*(1 - u_x) = 1 + sin(5*t)",
    right: "u_x = 1",
    window: 1,
    time: 0.5,
  };
  const solution = solve(problem, { times: [0, 0.5] });
  const gained = solution.integral("theta", 0.5).re - solution.integral("theta", 0).re;
  expect(gained).toBeCloseTo(0.5 + (1 - Math.cos(2.5)) / 5, 6);
});

test("layers keep the order of the lattice", () => {
  const exact = (x, t) =>
    Math.exp(-9 * t) *
    (x < 0.5 ? Math.cos(3 * x - 0.5) : Math.cos(1) * Math.cos(6 * x - 3) - 2 * Math.sin(1) * Math.sin(6 * x - 3));
  const formula = "exp(-9*t)*if(x < 0.5, cos(3*x - 0.5), cos(1)*cos(6*x - 3) - 2*sin(1)*sin(6*x - 3))";
  const problem = {
    equation: "q_t = (if(x < 0.5, 1, 0.25) q_x)_x",
    initial: formula,
    boundary: `q = ${formula}`,
    right: `q = ${formula}`,
    window: 1,
    time: 0.1,
  };
  const study = convergence(problem, { refine: "h", values: [1 / 24, 1 / 48], exact, options: { dt: 0.002 } });
  expect(study.methods[0].runs[1].order).toBeGreaterThan(7);
});

test("a particle that is drained at a steady rate ends in the parabola of a sphere", () => {
  const problem = problemOf(EXAMPLES.battery);
  const { D, j } = problem.parameters;
  const exact = (r, t) => 25000 - (3 * j * t) / 1e-5 - ((j * 1e-5) / D) * (r ** 2 / 2e-10 - 0.3);
  expect(expectWithin(problem, { times: [3600] }, exact, 25000).warnings).toEqual([]);
});

test("a call option has the price of Black and Scholes", () => {
  const normal = (d) => erfc(-d / Math.SQRT2) / 2;
  const price = (S, t) => {
    const d = (Math.log(S / 100) + 0.07 * t) / (0.2 * Math.sqrt(t));
    return S * normal(d) - 100 * Math.exp(-0.05 * t) * normal(d - 0.2 * Math.sqrt(t));
  };
  expectWithin(problemOf(EXAMPLES.call), {}, price, 105);
});

test.each([6, 2])("a porous medium has Barenblatt's front, in a window of %d or beyond it", (window) => {
  const exact = (x, t) => Math.max(0, 1 - x ** 2 / (12 * t ** (2 / 3))) / t ** (1 / 3);
  const problem = {
    equation: "u_t = (u^2)_xx",
    initial: "max(0, 1 - x^2/12)",
    boundary: "u_x = 0",
    window,
    time: [1, 3],
  };
  expectWithin(problem, { tolerance: 1e-3, times: [2, 3] }, exact);
});

test("a dry porous medium that is wetted at once meets its tolerance, in few steps", () => {
  const solution = solve(heat({ equation: "q_t = diff(q*q_x, x)", boundary: "q = 1", window: 3 }), {
    tolerance: 1e-5,
    times: [1],
  });
  // The first moment grows at the rate ∫q dq.
  expect(solution.integral("x*q", 1).re).toBeCloseTo(0.5, 5);
  expect(solution.warnings).toEqual([]);
  expect(solution.stats.steps).toBeLessThan(600);
});

test("a rate of 1e7 costs about what a rate of 10 does", () => {
  const workAt = (k) => {
    const problem = {
      equation: ["a_t = a_xx - k*(a - b)", "b_t = k*(a - b)"],
      parameters: { k },
      initial: { a: 0, b: 0 },
      boundary: "a = 1",
      window: 3,
      time: 1,
    };
    const solution = solve(problem, { times: [1] });
    return { solution, work: solution.stats.nodes * solution.stats.steps };
  };
  const [slow, fast] = [10, 1e7].map(workAt);
  expect(fast.work).toBeLessThan(3 * slow.work);
  expect(fast.solution.at(1, 1, "b").re).toBeCloseTo(erfc(Math.SQRT1_2), 5);
});

test("a reaction of order one half leaves a dead core", () => {
  const problem = heat({ equation: "q_t = q_xx - 12*sqrt(q)", boundary: "q = 1", time: 5 });
  expectWithin(problem, { tolerance: 1e-4, times: [5] }, (x) => Math.max(0, 1 - x) ** 4);
});

test("a shock in flux form travels at the right speed and is named; one in another form is called ambiguous", () => {
  const problem = heat({ equation: "q_t + diff(q^3, x) = 0", initial: 1, boundary: "q = 2", window: 10 });
  const solution = solve(problem, { tolerance: 1e-4, times: [1] });
  expect([6.95, 7.05].map((x) => solution.at(x, 1).re)).toEqual([expect.closeTo(2, 3), expect.closeTo(1, 3)]);
  expect(solution.warnings).toEqual([expect.stringMatching(/shock at x = (7|6\.99).*width/)]);
  expect(solution.warnings[0]).not.toMatch(/ambiguous/);
  expect(
    solve({ ...problem, equation: "q_t + 3*q^2*q_x = 0" }, { tolerance: 1e-4, times: [1] }).warnings.join(),
  ).toMatch(/ambiguous/);
});

test("a dam breaks into Stoker's bore and expansion wave", () => {
  const problem = {
    equation: ["h_t + q_x = 0", "q_t + (q^2/h + h^2/2)_x = 0"],
    initial: { h: "if(x < 5, 2, 1)", q: 0 },
    boundary: "q = 0",
    right: "q = 0",
    window: 10,
    time: 2,
  };
  const depth = rootOf((h) => (h - 1) * Math.sqrt((h + 1) / (2 * h)) - 2 * (Math.SQRT2 - Math.sqrt(h)), 1, 2);
  const solution = solve(problem, { tolerance: 1e-3, times: [2] });
  expect([solution.at(5, 2, "h").re, solution.at(2.6, 2, "h").re]).toEqual([
    expect.closeTo(depth, 3),
    expect.closeTo((2 * Math.SQRT2 + 1.2) ** 2 / 9, 2),
  ]);
  expect(Number(solution.warnings[0].match(/shock at x = (\S+)/)[1])).toBeCloseTo(
    5 + 2 * Math.sqrt((depth * (depth + 1)) / 2),
    2,
  );
  expect(solution.warnings.join()).not.toMatch(/ambiguous/);
});

test("a plucked string follows d'Alembert", () => {
  const shape = (x) => Math.sign(x) * Math.exp(-20 * (Math.abs(x) - 1.5) ** 2);
  const problem = {
    equation: "u_tt = 4 u_xx",
    initial: { u: "exp(-20(x - 1.5)^2)", u_t: 0 },
    boundary: "u = 0",
    window: 3,
    time: 1.5,
  };
  expectWithin(problem, { times: [0.7, 1.5] }, (x, t) => (shape(x - 2 * t) + shape(x + 2 * t)) / 2);
});

test("a field with no time derivative is found at the start too", () => {
  const problem = {
    equation: ["n_t = n_xx", "0 = p_xx + n"],
    initial: { n: "sin(x)" },
    boundary: ["n = 0", "p = 0"],
    right: ["n = 0", "p = 0"],
    window: Math.PI,
    time: 1,
  };
  const solution = expectWithin(problem, {}, (x, t) => Math.exp(-t) * Math.sin(x), 1, "p");
  expect(solution.integral("p", 0).re).toBeCloseTo(integrate(Math.sin, 0, Math.PI), 6);
});

test.each([
  [{ equation: "q_tt = q_xx", initial: { q: 0, q_t: 0 }, boundary: [] }, /needs 1 boundary condition/],
  [{ equation: "q_tt + q_xxxx = 0", initial: { q: 0, q_t: 0 } }, /needs 2 boundary conditions/],
  [
    { equation: ["q_t + u_x = 0", "u_t + q_x = 0"], initial: { q: 0, u: 0 }, boundary: ["q = 0", "u = 0"] },
    /needs? 1 boundary condition.*characteristic/,
  ],
  [{ equation: "q_tt = q_xx" }, /q_t/],
  [{ definitions: { a: "b", b: "a" }, equation: "q_t = a*q_xx" }, /circle/],
])("%j is refused with what it needs", (change, message) => {
  expect(errorOf(() => solve(heat(change))).message).toMatch(message);
});

test("a problem that turns ill-posed is stopped, with the place and the time", () => {
  const error = errorOf(() =>
    solve(heat({ equation: "q_t = (0.5 - t + (x - 1)^2)*q_xx", initial: "sin(x)", right: "q = sin(2)" })),
  );
  expect([error.code, error.time]).toEqual(["ill-posed", expect.closeTo(0.5, 1)]);
  expect(error.message).toMatch(/x = (0\.[7-9]|1).*t = 0\.5/);
  expect(error.solution.t.length).toBeGreaterThan(45);
});

test("the studies say when they do not apply", () => {
  const problem = heat({ equation: "q_t = (1 + x)*q_xx" });
  for (const study of [
    () => compare(problem),
    () => analyze(problem),
    () => convergence(problem, { values: [0.1, 0.05], methods: ["strang"] }),
  ])
    expect(errorOf(study).message).toMatch(/constant coefficients|variable or nonlinear/);
});
