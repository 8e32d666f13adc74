import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { KDV, maxError, NLS } from "./helpers.js";

const U = "(exp(-x/2)*cos(2*t - x) + 0.3)";
const exact = (x, t) => Math.exp(-x / 2) * Math.cos(2 * t - x) + 0.3;
const derivative = (order) => (order === 0 ? U : `diff(${derivative(order - 1)}, x)`);
const onExact = (text) => text.replace(/\bq(?:_(x+))?\b/g, (_, xs = "") => derivative(xs.length));
const conditions = (sides) => sides?.map((side) => `${side} = ${onExact(side)}`);

/** Adds the source that makes U the solution. */
function manufactured(rate, left, right?) {
  return {
    equation: `q_t = ${rate} + diff(${U}, t) - (${onExact(rate)})`,
    initial: U,
    boundary: conditions(left),
    right: conditions(right),
    window: 3,
    time: 1,
  };
}

test.each([
  ["mKdV", "-q_xxx - 6*q^2*q_x", ["q"]],
  ["KdV with two conditions", "q_xxx + q*q_x", ["q", "q_xx"]],
  ["KdV–Burgers", "-q_xxx + 0.3*q_xx - diff(q^2/2, x)", ["q"]],
  ["Kuramoto–Sivashinsky", "-q_xxxx - q_xx - q*q_x", ["q", "q_x"]],
  ["Swift–Hohenberg", "0.2*q - (q + 2*q_xx + q_xxxx) - q^3", ["q", "q_xx"]],
  ["Cahn–Hilliard", "-q_xxxx + diff(diff(q^3 - q, x), x)", ["q_x", "q_xxx"]],
  ["conditions that mix derivatives", "-q_xxxx", ["q_x + q", "q_x - 2*q"]],
  ["a flux inlet", "0.2*q_xx - q_x", ["q - 0.2*q_x"]],
  ["variable coefficients", "q_xx + sin(x - t)*q_x - q/(1 + x)", ["q_x"]],
  ["an interval of first order", "q_x - q^2", [], ["q"]],
  ["an interval with Robin data", "q_xx - q*q_x", ["q_x - q"], ["q_x + 2*q"]],
  ["an interval of third order", "-q_xxx - q*q_x", ["q"], ["q", "q_x"]],
  ["an interval of fourth order", "-q_xxxx + q*q_xx", ["q", "q_x"], ["q", "q_xx"]],
])("%s meets the tolerance on the SIMD path", (_, rate, left, right) => {
  const solution = solve(manufactured(rate, left, right), { times: [0.3, 1] });
  expect([solution.stats.kernel, solution.warnings]).toEqual(["simd", []]);
  expect(maxError(solution, exact)).toBeLessThan(1.3e-6);
});

test.each(["lie", "strang", "complex4"])("%s suits third and fourth order", (method) => {
  for (const [problem, solution] of [
    [KDV.problem, KDV.exact],
    [manufactured("-q_xxxx - q_xx - q*q_x", ["q", "q_x"], ["q", "q_x"]), exact],
  ]) {
    expect(maxError(solve({ ...problem, time: 1 }, { method, tolerance: 1e-3, times: [1] }), solution)).toBeLessThan(
      1e-3,
    );
  }
});

test.each(["auto", "yoshida4"])("%s solves Manakov, with a different condition on each field", (method) => {
  const soliton = NLS.problem.initial;
  const problem = {
    ...NLS.problem,
    equation: ["u", "v"].map((name) => `${name}_t = i/2*${name}_xx + i*(abs(u)^2 + abs(v)^2)*${name}`),
    initial: { u: `0.6*${soliton}`, v: `0.8*i*${soliton}` },
    boundary: [`u = 0.6*${soliton}`, `v_x = 0.8*i*diff(${soliton}, x)`],
  };
  const solution = solve(problem, { method, times: [2, 4] });
  expect(maxError(solution, (x, t) => NLS.exact(x, t).mul(0.6), "u")).toBeLessThan(6e-7);
  expect(maxError(solution, (x, t) => NLS.exact(x, t).mul(0, 0.8), "v")).toBeLessThan(8e-7);
});

test("a fluid heats a solid that has no space derivative", () => {
  const problem = {
    equation: ["f_t = -f_x + s - f", "s_t = f - s"],
    initial: { f: "exp(-x/2)*cos(1.5*x)", s: "exp(-x/2)*(cos(1.5*x) - sin(1.5*x))/2" },
    boundary: "f = cos(t)",
    window: 4,
    time: 5,
  };
  const solid = (x, t) => (Math.exp(-x / 2) * (Math.cos(t - 1.5 * x) + Math.sin(t - 1.5 * x))) / 2;
  expect(maxError(solve(problem), solid, "s")).toBeLessThan(7e-7);
});

test("a long NLS run with q(0, t) = 0 keeps its mass to the tolerance", () => {
  const solution = solve(
    {
      ...NLS.problem,
      initial: "sech(x - 18)*exp(-i*x) - sech(x + 18)*exp(i*x)",
      boundary: "q = 0",
      window: 90,
      time: 80,
    },
    { times: [0, 18, 40, 80] },
  );
  for (const t of solution.t) expect(Math.abs(solution.integral("abs(q)^2", t).re / 2 - 1)).toBeLessThan(1e-6);
});
