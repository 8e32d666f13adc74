import { Complex } from "complex.js";
import { expect, test } from "vitest";
import { convergence, fromJson, solve, toJson } from "../src/index.js";
import { plotSolution } from "../src/plot/index.js";
import { seededRandom } from "./families.js";
import { errorOf, expectWithin, maxError, valuesOf } from "./helpers.js";

const ring = (equation, initial, time = 1) => ({ equation, initial, domain: "periodic", window: "2*pi", time });
const SOLITON = { ...ring("i*q_t + q_xx + 2*abs(q)^2*q = 0", "sech(x)*exp(i*x)"), window: ["-8*pi", "8*pi"] };
const soliton = (x, t) => new Complex({ abs: 1 / Math.cosh(x - 2 * t), arg: x });
const FISHER = ring("u_t = 0.1*u_xx + u*(1 - u) - u_x", "0.5 + 0.3*sin(x)", 2);

/** Burgers' equation by the transformation of Cole and Hopf. */
const BURGERS = ring("u_t + u*u_x = u_xx/2", "sin(x)/(1.2 + cos(x))");
const burgers = (x, t) => (Math.exp(-t / 2) * Math.sin(x)) / (1.2 + Math.exp(-t / 2) * Math.cos(x));

function orderOf(problem, options, dt, exact) {
  const [coarse, fine] = [dt, dt / 2].map((step) =>
    maxError(solve(problem, { ...options, dt: step, times: [problem.time] }), exact),
  );
  return Math.log2(coarse / fine);
}

test.each([
  {},
  { method: "radau" },
  { method: "strang" },
  { kernel: "scalar" },
  { stencil: "centered4" },
  { h: (2 * Math.PI) / 77 },
])(
  "Burgers' equation on a ring meets the tolerance with %j",
  (options) => void expectWithin(BURGERS, { tolerance: 1e-5, ...options }, burgers, 1.5),
);

test("random modes decay and drift as their symbol says, up to the sixth derivative", () => {
  const random = seededRandom(3);
  for (let draw = 0; draw < 12; draw++) {
    const [k, a, b, c] = [1 + Math.floor(3 * random()), random(), random(), random() / 100];
    const problem = ring(`u_t = ${a}*u_x + ${b}*u_xxx + ${c}*u_xxxxxx`, `cos(${k}*x)`, 0.2);
    expectWithin(problem, {}, (x, t) => Math.exp(-c * k ** 6 * t) * Math.cos(k * x + (a * k - b * k ** 3) * t));
  }
});

test.each([["periodic"], [["u(0, t) = u(1, t)", "u_x(0, t) = u_x(1, t)"]]])(
  "the boundary %j makes a ring",
  (boundary) => {
    const problem = { equation: "u_t = u_xx", initial: "sin(2*pi*x + 1)", boundary, window: 1, time: 0.1 };
    expectWithin(problem, {}, (x, t) => Math.sin(2 * Math.PI * x + 1) * Math.exp(-4 * Math.PI ** 2 * t));
  },
);

test("a thin front crosses the seam as it crosses any other place", () => {
  const [across, inside] = [0, 3].map((shift) =>
    solve(ring("u_t + u*u_x = 0.003*u_xx", `1 + sin(x + ${shift} - 1.5)`, 2.5), { tolerance: 1e-4, times: [2.5] }),
  );
  expect(maxError(inside, (x, t) => across.at((x + 3) % (2 * Math.PI), t))).toBeLessThan(4e-4);
  expect(across.integral("u").re).toBeCloseTo(2 * Math.PI, 3);
});

test.each([
  ["lie", 1, 1 / 64],
  ["strang", 2, 1 / 32],
  ["yoshida4", 4, 1 / 64],
  ["blanes-moan6", 6, 1 / 16],
])("%s has order %d on a ring, and keeps the mass to rounding", (method, order, dt) => {
  const options = { method, h: Math.PI / 32 };
  expect(Math.abs(orderOf(SOLITON, options, dt, soliton) - order)).toBeLessThan(0.1 * order);
  const { re } = solve(SOLITON, { ...options, dt, times: [0, 1] }).series("integral(abs(q)^2)");
  expect(re[1]).toBeCloseTo(re[0], 11);
});

test("a split in three has order 2, and a scheme with complex linear weights order 6", () => {
  const exact = valuesOf(solve(FISHER, { tolerance: 1e-12 }));
  const [split, h] = [["u*(1 - u)", "-u_x", "0.1*u_xx"], Math.PI / 32];
  expect(orderOf(FISHER, { method: "strang", split, h }, 1 / 8, exact)).toBeCloseTo(2, 1);
  expect(
    orderOf(
      FISHER,
      {
        method: {
          order: 2,
          parts: [
            [0.5, 0.5],
            [0.5, 0.5],
            [1, 0],
          ],
        },
        split,
        h,
      },
      1 / 8,
      exact,
    ),
  ).toBeCloseTo(2, 1);
  expect(orderOf(FISHER, { method: "complex6", h }, 1 / 2, exact)).toBeGreaterThan(5.4);
  expect(errorOf(() => solve(FISHER, { method: "strang", split: split.slice(1) })).message).toMatch(/sum/);
});

test("convergence refines the tolerance, and counts the work", () => {
  const { runs } = convergence(SOLITON, {
    refine: "tolerance",
    values: [1e-3, 1e-7],
    methods: ["adams"],
    exact: soliton,
  }).methods[0];
  expect(runs.map(({ error, value }) => error < value)).toEqual([true, true]);
  expect(runs[1].evaluations).toBeGreaterThan(runs[0].evaluations);
});

test("chaos ends in a result that is right until the time of its warning", () => {
  const problem = { ...ring("u_t + u*u_x + u_xx + u_xxxx = 0", "cos(x/16)*(1 + sin(x/16))", 400), window: "32*pi" };
  const solution = solve(problem);
  const until = Number(solution.warnings.join().match(/t = ([\d.]+\d)/)[1]);
  expect([solution.t.at(-1), until > 60, until < 300]).toEqual([400, true, true]);
  const early = solve({ ...problem, time: 60 }, { tolerance: 1e-8, times: [60] });
  expect(maxError(early, valuesOf(solution))).toBeLessThan(3e-6);
});

test("the spectrum holds the Fourier coefficients, also once saved, and is drawn", () => {
  const solution = fromJson(toJson(solve(ring("u_t = u_xx", "sin(x) + cos(2*x)"))));
  const { k, re, im } = solution.spectrum(1);
  const nearest = (wanted) => [...k].findIndex((each) => Math.abs(each - wanted) < 1e-9);
  expect([im[nearest(1)], re[nearest(-2)], re[nearest(3)]]).toEqual(
    [-Math.exp(-1) / 2, Math.exp(-4) / 2, 0].map((v) => expect.closeTo(v, 7)),
  );
  expect(plotSolution(solution, { kind: "spectrum" })).toContain("<polyline");
});

test.each([
  ["leaves the window", SOLITON.equation, SOLITON.initial, soliton],
  ["joins two levels", "u_t + u*u_x = u_xx/2", "1 - tanh(x)", (x, t) => 1 - Math.tanh(x - t)],
  [
    "lies on a background that rotates",
    "i*q_t + q_xx/2 = abs(q)^2*q",
    "tanh(x)",
    (x, t) => new Complex({ abs: 1, arg: -t }).mul(Math.tanh(x)),
  ],
])("on the whole line, a wave that %s", (_, equation, initial, exact) => {
  expectWithin({ equation, initial, domain: "line", window: [-4, 4], time: 3 }, { tolerance: 1e-5 }, exact, 2);
});

test("a problem with no left condition is told of the whole line", () => {
  expect(
    errorOf(() => solve({ equation: "u_t = u_xx", initial: "exp(-x^2)", window: [-5, 5], time: 1 })).message,
  ).toContain('"line"');
});
