import { expect, test } from "vitest";
import { convergence } from "../src/index.js";
import { BURGERS, FISHER, KDV, NLS } from "./helpers.js";

const SET_UPS = {
  Burgers: [BURGERS, { h: 0.02, length: 6 }],
  Fisher: [FISHER, { h: 0.2, length: 40 }],
  NLS: [NLS, { h: 0.04, length: 26 }],
  KdV: [KDV, { h: 0.04, length: 18 }],
};

function orderInTime(name, method, steps) {
  const [{ problem, exact }, options] = SET_UPS[name];
  const times = [0.25, 0.5, 1].map((part) => part * problem.time);
  return convergence(problem, {
    values: [steps, 2 * steps].map((count) => problem.time / count),
    methods: [method],
    exact,
    options: { ...options, times },
  }).methods[0].runs[1].order;
}

test.each([
  ["lie", "Burgers", 2000, 0.9],
  ["lie", "Fisher", 200, 0.9],
  ["lie", "NLS", 1000, 0.9],
  ["strang", "Burgers", 1000, 1.9],
  ["strang", "Fisher", 100, 1.9],
  ["strang", "NLS", 400, 1.9],
  ["strang", "KdV", 1000, 1.9],
  ["yoshida4", "NLS", 200, 3.7],
  ["blanes-moan4", "NLS", 100, 3.7],
  ["complex4", "Fisher", 40, 3.7],
])("corrected %s keeps its order on %s when the boundary is driven", (method, name, steps, least) => {
  expect(orderInTime(name, method, steps)).toBeGreaterThanOrEqual(least);
});

test("textbook Strang loses its order on Fisher", () => {
  expect(orderInTime("Fisher", { method: "strang", correction: false }, 20)).toBeLessThan(1.6);
});

test.each([2, 3, 4, 5, 6])("adams starts to its full order %d", (order) => {
  expect(orderInTime("Fisher", { method: "adams", order }, 40)).toBeGreaterThan(order - 0.35);
});

test.each(
  [2, 4, 6, 8].flatMap((p) => [
    [p, "q"],
    [p, "q_x"],
  ]),
)("centered%d reaches its order in h with data on %s", (p, side) => {
  const boundary = `${side} = ${side === "q" ? NLS.problem.initial : `diff(${NLS.problem.initial}, x)`}`;
  const study = convergence(
    { ...NLS.problem, boundary, time: 2 },
    {
      refine: "h",
      values: [0.08, 0.04],
      exact: NLS.exact,
      options: { stencil: `centered${p}`, dt: 0.002, length: 26 },
    },
  );
  expect(study.methods[0].runs[1].order).toBeGreaterThan(p - 0.3);
});

test.each([
  ["backward1", 1],
  ["backward2", 2],
  ["centered4", 4],
  ["centered6", 6],
  ["centered8", 8],
  ["forward1", 1],
  ["forward2", 2],
])("%s has order %d on advection", (stencil, p) => {
  const c = stencil.startsWith("forward") ? -1 : 1;
  const formula = "1/(t + 2*cosh(x - c*t))";
  const problem = {
    equation: "q_t = -c*q_x - q^2",
    parameters: { c },
    initial: formula,
    boundary: c > 0 ? `q = ${formula}` : [],
    window: 3,
    time: 1,
  };
  const study = convergence(problem, {
    refine: "h",
    values: [0.06, 0.03],
    exact: (x, t) => 1 / (t + 2 * Math.cosh(x - c * t)),
    options: { stencil, dt: 0.002, length: 30 },
  });
  expect(study.methods[0].runs[1].order).toBeGreaterThan(p - 0.3);
});

test("without an exact solution a finer run gives the same orders, and the table lists them", () => {
  const study = convergence(FISHER.problem, { values: [0.05, 0.025], methods: ["lie", "strang"] });
  expect(study.methods.map(({ runs }) => Math.round(runs[1].order))).toEqual([1, 2]);
  expect(study.table).toMatch(/strang +0\.025 +\S+ +(1\.9|2\.0)\d +200/);
});

test("an unstable run is a row of the study, not its end", () => {
  const study = convergence(BURGERS.problem, {
    values: [0.1, 0.002],
    methods: ["strang"],
    exact: BURGERS.exact,
    options: { h: 0.02, length: 6 },
  });
  expect(study.methods[0].runs.map(({ failure }) => failure)).toEqual(["unstable", undefined]);
});
