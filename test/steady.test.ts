import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { convergence, fromJson, solve, start, toCsv, toJson } from "../src/index.js";
import { plotSolution } from "../src/plot/index.js";
import { seededRandom } from "./families.js";
import { errorOf, halfline, rootOf, scratchFolder } from "./helpers.js";

const { cos, cosh, exp, log, PI, sin, sinh, sqrt, tanh } = Math;

const steady = (equation, rest) => ({ equation, window: 1, time: "steady", ...rest });
const CLOSED = { boundary: "u_x = 0", right: "u_x = 0" };
const HELD = { boundary: "u = 0", right: "u = 0" };

function expectSteady(problem, exact, field?, options = {}) {
  const solution = solve(problem, options);
  const places = [...solution.x, ...solution.mesh()];
  const scale = Math.max(...places.map((x) => Math.abs(exact(x)))) || 1;
  const error = Math.max(...places.map((x) => solution.at(x, undefined, field).sub(exact(x)).abs())) / scale;
  expect(solution.warnings).toEqual([]);
  expect(error).toBeLessThan(Math.min(options.tolerance ?? 1e-6, 3 * solution.errorEstimate));
  return solution;
}

/** u_xx + λ·exp(u) = 0 with zero ends, for a root θ of θ = √(2λ)·cosh(θ/4). */
const bratu = (theta) => (x) => -2 * log(cosh(((x - 0.5) * theta) / 2) / cosh(theta / 4));

test.each([
  [
    "a cantilever",
    steady("w_xxxx = 1", { boundary: ["w = 0", "w_x = 0"], right: ["w_xx = 0", "w_xxx = 0"] }),
    (x) => (x * x * (6 - 4 * x + x * x)) / 24,
  ],
  [
    "Helmholtz's equation",
    steady("u_xx + 100*u = 0", { boundary: "u = 0", right: "u = 1" }),
    (x) => sin(10 * x) / sin(10),
  ],
  [
    "a first-order system",
    steady(["u_x = v", "v_x = -u"], { boundary: "u = 0", right: "u = 1" }),
    (x) => sin(x) / sin(1),
    "u",
  ],
  ["an ODE", steady("y_x = -y^2", { boundary: "y = 1", right: [] }), (x) => 1 / (1 + x)],
  [
    "two layers",
    steady("diff(if(x < 0.5, 1, 4)*T_x, x) = 0", { boundary: "T = 0", right: "T = 1" }),
    (x) => (x < 0.5 ? 1.6 * x : 0.6 + 0.4 * x),
  ],
  [
    "a nonlinear condition, from no guess",
    steady("diff((1 + T^2)*T_x, x) = 0", { boundary: "T = 0", right: "T + T^3/3 = 12" }),
    (x) => rootOf((T) => T + T ** 3 / 3 - 12 * x, 0, 4),
  ],
  ["a thin layer", steady("1e-6*u_xx = u_x", { boundary: "u = 0", right: "u = 1" }), (x) => exp((x - 1) * 1e6)],
  [
    "a sphere in flux form",
    steady("diff(x^2*c_x, x) = 9*x^2*c", { right: "c = 1" }),
    (x) => (x ? sinh(3 * x) / x : 3) / sinh(3),
  ],
  ["a tail like 1/x", steady("c_xx + 2*c_x/x = 0", { boundary: "c = 1", window: [1, 3] }), (x) => 1 / x],
  ["a tail like 1/x²", steady("u_xx = u^2", { boundary: "u = 6", window: 5 }), (x) => 6 / (1 + x) ** 2],
  ["Bratu's lower branch", steady("u_xx + exp(u) = 0", HELD), bratu(rootOf((s) => s - sqrt(2) * cosh(s / 4), 0, 4))],
  [
    "Bratu's upper branch",
    steady("u_xx + exp(u) = 0", { ...HELD, initial: "4*sin(pi*x)" }),
    bratu(rootOf((s) => sqrt(2) * cosh(s / 4) - s, 5, 20)),
  ],
])("a boundary-value problem meets its tolerance: %s", (_, problem, exact, field?) => {
  expectSteady(problem, exact, field);
});

test.each([
  ["heat in a closed rod", steady("u_t = u_xx", { initial: "x < 0.3", ...CLOSED }), () => 0.3],
  ["heat in a ball", steady("u_t = u_xx + 2*u_x/x", { initial: "x^2", right: "u_x = 0" }), () => 0.6],
  [
    "sediment",
    steady("c_t = diff(c_x + 5*c, x)", { initial: 1, boundary: "c_x + 5*c = 0", right: "c_x + 5*c = 0" }),
    (x) => (5 * exp(-5 * x)) / (1 - exp(-5)),
  ],
  [
    "two species",
    steady(["a_t = a_xx - 2*a + b", "b_t = 0.1*b_xx + 2*a - b"], {
      initial: { a: "2*x", b: 0 },
      boundary: ["a_x = 0", "b_x = 0"],
      right: ["a_x = 0", "b_x = 0"],
    }),
    () => 2 / 3,
    "b",
  ],
  [
    "a tank and a slab",
    steady("c_t = c_xx", { odes: "v_t = c_x(0, t)", initial: { c: 0, v: 2 }, boundary: "c = v", right: "c_x = 0" }),
    () => 1,
    "c",
  ],
])("a steady state keeps what is conserved: %s", (_, problem, exact, field?) => {
  expectSteady(problem, exact, field);
});

test.each([1e-5, 3e-6, 1e-6, 3e-7])("the mass of two phases places their front to %d", (tolerance) => {
  const problem = steady("u_t = diff(diff(u^3 - u - 0.0005*u_xx, x), x)", {
    initial: "-tanh(10*(x - 0.6))/tanh(10) ",
    boundary: ["u_x = 0", "u_xxx = 0"],
    right: ["u_x = 0", "u_xxx = 0"],
  });
  const front = (1 + log(cosh(6) / cosh(4)) / 10 / tanh(10)) / 2;
  expectSteady(problem, (x) => -tanh((x - front) / sqrt(0.001)), undefined, { tolerance });
});

test("a slow leak is followed to its end, and is not taken for conservation", () => {
  expectSteady(steady("u_t = u_xx", { initial: "1 + x", boundary: "u_x = 0", right: "u_x = -1e-9*(u - 3)" }), () => 3);
});

test("of several steady states, the one that the initial data lead to is found", () => {
  const bistable = (initial) => steady("u_t = u_xx + u*(1 - u)*(u - 0.4)", { initial, ...CLOSED });
  expectSteady(bistable(0.39), () => 0);
  expectSteady(bistable(0.40001), () => 1);
});

test.each([
  ["heat", steady("u_t = u_xx", { boundary: "u = 1" }), () => 1],
  ["diffusion from a sphere", steady("c_t = c_xx + 2*c_x/x", { boundary: "c = 1", window: [1, 3] }), (x) => 1 / x],
  ["an invasion", steady("u_t = u_xx + u*(1 - u)", { boundary: "u = 1", window: 10 }), () => 1],
  ["what is carried in from afar", steady("u_t = u_x", { initial: "tanh(x - 50)" }), () => 1],
])("a half-line comes to rest: %s", (_, problem, exact) => {
  expectSteady(problem, exact);
});

test("random columns reach their steady state, with or without a time derivative", () => {
  const random = seededRandom(11);
  const between = (low, high) => low * (high / low) ** random();
  for (let draw = 0; draw < 30; draw++) {
    const [L, S, U] = [between(1e-4, 1e4), between(1e-5, 1e5), between(1e-6, 1e6)];
    const parameters = { D: (between(1e-3, 1) * L * L) / S, v: ((random() - 0.3) * L) / S, k: between(0.1, 30) / S, U };
    const { D, v, k } = parameters;
    const problem = steady(`${draw % 2 ? "c_t" : "0"} = D*c_xx - v*c_x - k*c`, {
      parameters,
      boundary: "c = U",
      window: L,
    });
    const rate = (v - sqrt(v * v + 4 * D * k)) / (2 * D);
    expectSteady(problem, (x) => U * exp(rate * x), undefined, { tolerance: between(1e-8, 1e-4) });
  }
});

test.each([
  [steady("u_t = u_xx + 4*exp(u)", HELD), /grows without bound/],
  [steady("u_t = u_xx", { boundary: "u_x = -1", right: "u_x = 0" }), /grows without bound/],
  [steady("u_t = u_xx + 20*u + 1", HELD), /grows without bound/],
  [steady("u_tt = u_xx", { initial: { u: "sin(pi*x)" }, ...HELD }), /still changing, as an oscillation/],
  [steady("u_xx + 4*exp(u) = 0", HELD), /does not converge from the first guess/],
  [steady("u_xx = 1", CLOSED), /no solution, or do not single one out/],
  [steady("u_xx = cos(pi*x)", CLOSED), /no solution, or do not single one out/],
])("where there is no steady state, the error says what happened: %j", (problem, pattern) => {
  const error = errorOf(() => solve(problem, { maxWork: 4e7 }));
  expect([error.code, error.message]).toEqual(["no-steady-state", expect.stringMatching(pattern)]);
  expect(error.solution.at(0.5).isFinite()).toBe(true);
});

test("what makes no sense for a steady state is refused with its cure", () => {
  const fin = steady("u_t = u_xx - u", { boundary: "u = 1" });
  expect(errorOf(() => solve({ ...fin, boundary: "u = sin(t)" })).message).toMatch(/changes with t.*end time/);
  expect(errorOf(() => solve({ ...fin, time: "stedy" })).message).toMatch(/"steady"/);
  for (const options of [{ times: [1] }, { until: "u(0, t) = 1" }, { dt: 0.1 }, { method: "strang" }])
    expect(errorOf(() => solve(fin, options)).message).toMatch(/does not apply to a steady state/);
  for (const use of [() => start(fin), () => convergence(fin, { refine: "h", values: [0.1, 0.05] })])
    expect(errorOf(use).message).toMatch(/steady state/);
  expect(errorOf(() => solve(fin).at(0, 3)).message).toMatch(/has no time/);
  expect(errorOf(() => solve({ ...fin, equation: "u_xx = u", time: 1, initial: 0 })).message).toMatch(/time: "steady"/);
});

test("a steady state is saved, drawn, and started from", () => {
  const sagging = expectSteady(steady("u_xx = -sin(pi*x)*pi^2", HELD), (x) => sin(PI * x));
  const loaded = fromJson(toJson(sagging));
  expect(loaded.integral("u").re).toBeCloseTo(2 / PI, 6);
  expect(toCsv(loaded)).toMatch(/^x,u\n0,/);
  expect(plotSolution(loaded)).toContain("<polyline");
  const released = solve({ equation: "u_tt = u_xx", initial: loaded, ...HELD, window: 1, time: 0.3 });
  expect(released.at(0.5).re).toBeCloseTo(cos(0.3 * PI), 6);
});

test("the command finds a steady state, from flags or from a file", () => {
  const folder = scratchFolder();
  writeFileSync(
    join(folder, "fin.yaml"),
    "equation: T_xx = 9*T\nboundary: T = 1\nright: T_x = 0\nwindow: 1\ntime: steady\n",
  );
  const flags = [
    "--equation",
    "T_t = T_xx - 9*T",
    "--boundary",
    "T = 1",
    "--right",
    "T_x = 0",
    "--window",
    "1",
    "--time",
    "steady",
  ];
  for (const given of [["fin.yaml"], flags]) {
    const { stdout, status } = halfline(folder, "solve", ...given, "--places", "1");
    expect(status).toBe(0);
    expect(Number(stdout.split(/[,\n]/)[3])).toBeCloseTo(1 / cosh(3), 6);
  }
});
