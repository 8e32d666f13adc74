import { join } from "node:path";
import { expect, test } from "vitest";
import { sweep } from "../dist/node.js";
import { EXAMPLES } from "../src/files/catalog.js";
import { compare, convergence, solve, toCsv } from "../src/index.js";
import { plotSolution } from "../src/plot/index.js";
import { errorOf, expectWithin, halfline, heat, NLS, problemOf, rootOf, scratchFolder } from "./helpers.js";
import { erfc } from "./rough.js";

const SHIFTED = {
  equation: "q_t = q_xx/2",
  initial: "exp(-x^2/4)",
  boundary: "q = sqrt(2/t)*exp(-1/(2*t))",
  window: [-1, 2],
  time: [2, 3],
};
/** Where erfc is one half. */
const HALF = rootOf((s) => 0.5 - erfc(s), 0, 1);

test("linear-sweep voltammetry has the peak current of Randles and Ševčík, 28.5 mV past the half wave", () => {
  const times = Array.from({ length: 201 }, (_, j) => 16.6 + j / 200);
  const solution = solve(problemOf(EXAMPLES.voltammetry), { times });
  const currents = times.map((t) => solution.at(0, t, "a_x").re);
  const peak = Math.max(...currents);
  expect([peak, times[currents.indexOf(peak)] - 16]).toEqual([expect.closeTo(0.4463, 4), expect.closeTo(1.109, 2)]);
});

test("a melting front follows Neumann's similarity solution", () => {
  const lambda = rootOf((each) => Math.sqrt(Math.PI) * each * Math.exp(each ** 2) * (1 - erfc(each)) - 1, 0, 2);
  const problem = {
    equation: "u_t = u_xx/s^2 + x*s_t/s*u_x",
    odes: "s_t = -u_x(1, t)/s",
    parameters: { lambda },
    initial: { u: "1 - erf(lambda*x)/erf(lambda)", s: "2*lambda*sqrt(t)" },
    boundary: "u = 1",
    right: "u = 0",
    window: 1,
    time: [0.01, 4],
  };
  expectWithin(problem, {}, (_, t) => 2 * lambda * Math.sqrt(t), 4 * lambda, "s");
});

test("two tanks and the membrane between them keep their mass, and the tanks appear in files and plots", () => {
  const problem = {
    equation: "c_t = c_xx",
    odes: ["v_t = c_x(0, t)", "w_t = -c_x(1, t)"],
    initial: { c: 0, v: 3, w: 0 },
    boundary: "c = v",
    right: "c = w",
    window: 1,
    time: 20,
  };
  const solution = solve(problem, { times: [0.1, 20] });
  expect(solution.integral("c + v + w", 0.1).re).toBeCloseTo(3, 5);
  expect(solution.at(0.3, 20, "w").re).toBeCloseTo(1, 5);
  expect(toCsv(solution)).toMatch(/^t,x,c,v,w\n/);
  expect(plotSolution(solution)).toContain(">w</text>");
});

test("an unknown of time alone is the same at all places while the mesh moves", () => {
  const formula = "0.5 - 0.5*tanh((x - t/2 - 0.2)/0.004)";
  const problem = {
    equation: "u_t + u*u_x = 0.001*u_xx",
    odes: "v_t = u(0.4, t)",
    initial: { u: formula, v: 0 },
    boundary: "u = 1",
    window: 1,
    time: 1,
  };
  expectWithin(problem, { times: [1] }, () => 0.6, 0.6, "v");
});

test("a controller brings the far side to its set point", () => {
  const problem = {
    equation: "T_t = T_xx - T",
    odes: "p_t = 1 - T(1, t)",
    initial: { T: 0, p: 0 },
    boundary: "T_x = -p",
    right: "T_x = 0",
    window: 1,
    time: 60,
  };
  expect(solve(problem, { times: [60] }).at(0, 60, "p").re).toBeCloseTo(Math.sinh(1), 5);
});

test("a nonlinear condition keeps the order of the lattice in a dispersive equation", () => {
  const formula = "exp(i*(2*x - 1.5*t))*sech(x - 2*t + 3)";
  const boundary = `q_x - abs(q)^2*q = diff(${formula}, x) - abs(${formula})^2*${formula}`;
  const problem = { ...NLS.problem, boundary, right: `q = ${formula}`, time: 2 };
  const study = convergence(problem, { refine: "h", values: [0.1, 0.05], exact: NLS.exact, options: { dt: 0.02 } });
  expect(study.methods[0].runs[1].order).toBeGreaterThan(7);
});

test.each([{}, { method: "radau" }, { method: "strang", tolerance: 1e-5 }, { method: "utm" }, { method: "sd-utm" }])(
  "a window and a time may start anywhere, with %j",
  (options) => {
    const solution = solve(SHIFTED, { ...options, times: [2, 3] });
    expect([solution.x[0], solution.t]).toEqual([-1, [2, 3]]);
    expect(solution.at(0.5, 3).re).toBeCloseTo(Math.sqrt(2 / 3) * Math.exp(-0.25 / 6), 4);
  },
);

test("the studies and the command take a window and a time that start anywhere", () => {
  const problem = SHIFTED;
  const exact = "sqrt(2/t)*exp(-x^2/(2*t))";
  const study = convergence(problem, {
    refine: "h",
    values: [0.1, 0.05],
    exact,
    options: { stencil: "centered2", dt: 0.01, length: 15 },
  });
  expect(study.methods[0].runs[1].order).toBeCloseTo(2, 1);
  expect(compare(problem, { h: 0.1, dt: 0.01, length: 15, times: [3] }).errors.total).toBeLessThan(1e-4);
  const flags = ["--equation", problem.equation, "--initial", problem.initial, "--boundary", problem.boundary];
  const { stdout } = halfline(
    ".",
    "solve",
    ...flags,
    "--window=-1,2",
    "--time",
    "2,3",
    "--times",
    "3",
    "--places",
    "0",
  );
  expect(stdout).toMatch(/^t,x,q\n3,0,0\.81649\d+\n$/);
});

test("until ends a run at its event, and says so if that never comes", () => {
  const problem = heat({ boundary: "q = 1", time: 10 });
  const solution = solve(problem, { until: "q(1, t) = 0.5" });
  expect(solution.t.at(-1) * (2 * HALF) ** 2).toBeCloseTo(1, 6);
  expect([solution.t.length, solution.at(1, solution.t.at(-1)).re]).toEqual([12, expect.closeTo(0.5, 9)]);
  expect(solve(problem, { until: "q(1, t) > 2" }).warnings).toEqual([expect.stringMatching(/did not hold/)]);
});

test("until waits out a jump in the data before it reads a flux, and ends at one that makes it hold", () => {
  expect(solve(heat({ boundary: "q = 1" }), { until: "q_x(0, t) = -1" }).t.at(-1)).toBeCloseTo(1 / Math.PI, 5);
  expect(solve(heat({ boundary: "q = step(t - 0.25)" }), { until: "q(0, t) = 0.5" }).t.at(-1)).toBeCloseTo(0.25, 12);
});

test("a sweep's summary gives the time of the event, and a derived parameter follows", async () => {
  const problem = heat({ equation: "q_t = D*q_xx", parameters: { k: 1, D: "2*k" }, boundary: "q = 1", time: 10 });
  const request = {
    vary: { k: [0.01, 1, 2] },
    options: { until: "q(1, t) = 0.5" },
    folder: join(scratchFolder(), "sweep"),
  };
  const { points } = await sweep(problem, request);
  expect(points.map(({ measures }) => measures.until)).toEqual([
    undefined,
    ...[2, 4].map((D) => expect.closeTo(1 / (4 * D * HALF ** 2), 5)),
  ]);
});

const PAIR = { equation: ["a_t = a_xx", "b_t = b_xx"], initial: { a: 0, b: 0 } };

test.each([
  ["contradict each other", { ...PAIR, boundary: ["a = b", "a = b + 1"] }, /"a = b".*"a = b \+ 1"/],
  ["leave it undetermined", { ...PAIR, boundary: ["a = b", "2*a = 2*b"] }, /"a = b".*"2\*a = 2\*b"/],
])("conditions that %s are named", (_, change, message) => {
  expect(errorOf(() => solve(heat(change))).message).toMatch(message);
});

test("a condition that loses its solution is named with the time, and the solution so far is kept", () => {
  const error = errorOf(() => solve(heat({ initial: 1, boundary: "q^2 = 1 - 2*t" })));
  expect(error.message).toMatch(/"q\^2 = 1 - 2\*t".*t = 0\.(5|4999)|t = 0\.(5|4999).*"q\^2 = 1 - 2\*t"/);
  expect(error.solution.at(0, 0.32).re).toBeCloseTo(0.6, 6);
});
