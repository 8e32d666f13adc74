import fc from "fast-check";
import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { expectWithin, heat, integrate, maxError, rootOf } from "./helpers.js";
import { erfc, KINDS } from "./rough.js";
import { judgeRough } from "./truth.js";

const between = (min, max) =>
  fc.noShrink(fc.integer({ min: 0, max: 1000 }).map((part) => min + ((max - min) * part) / 1000));

test.each(Object.keys(KINDS))("%s, in random units, meets its tolerance without a warning", (kind) => {
  for (let seed = 1; seed <= 5; seed++) {
    const { error, tolerance, estimate, isWarned } = judgeRough(seed, kind);
    expect([seed, isWarned]).toEqual([seed, false]);
    expect(error).toBeLessThanOrEqual(Math.min(tolerance, 3 * estimate));
  }
});

test.each([
  ["in the window", 0.637, 2],
  ["beyond it", 0.637, 0.3],
])("a flash in a small spot %s is found", (_, place, window) => {
  const equation = `q_t = q_xx + 1e5*exp(-((x - ${place})/0.003)^2 - ((t - 0.4137)/0.001)^2)`;
  const solution = solve(heat({ equation, boundary: "q_x = 0", window }), { times: [1] });
  const [heatIn, age] = [1e5 * Math.PI * 3e-6, 1 - 0.4137];
  expect(solution.at(0, 1).re).toBeCloseTo(
    (heatIn * Math.exp(-(place ** 2) / (4 * age))) / Math.sqrt(Math.PI * age),
    4,
  );
});

test("a heater that is switched on late, from rest, is no blow-up", () => {
  const problem = heat({ equation: "q_t = q_xx + 1e6*step(t - 0.9)*step(1 - x)", boundary: "q_x = 0", window: 4 });
  expect(solve(problem, { times: [1] }).integral("q", 1).re / 1e5).toBeCloseTo(1, 5);
});

test("a source whose edge moves puts in what it should", () => {
  const solution = solve(heat({ equation: "q_t = 0.01*q_xx + step(t - x)", boundary: "q_x = 0" }), { times: [1] });
  expect([solution.warnings, solution.integral("q", 1).re]).toEqual([[], expect.closeTo(0.5, 5)]);
});

test("a threshold reaction has the speed of McKean's front", () => {
  const speed = 0.4 / Math.sqrt(0.21);
  const [ahead, behind] = [-1, 1].map((sign) => (-speed + sign * Math.sqrt(speed ** 2 + 4)) / 2);
  const exact = (x, t) =>
    ((s) => (s > 0 ? 0.3 * Math.exp(ahead * s) : 1 - 0.7 * Math.exp(behind * s)))(x - speed * t - 1);
  const formula = `if(s > 0, 0.3*exp(${ahead}*s), 1 - 0.7*exp(${behind}*s))`;
  const problem = {
    equation: "q_t = q_xx - q + step(q - 0.3)",
    definitions: { s: `x - ${speed}*t - 1` },
    initial: formula,
    boundary: `q = ${formula}`,
    window: 5,
    time: 2,
  };
  expectWithin(problem, { tolerance: 1e-5, times: [2] }, exact);
});

test("a formula whose parts overflow serves as data, with its derivative", () => {
  const formula = "1/(1 + exp((x - t/2 - 0.2)/2e-4))";
  const problem = heat({
    equation: "q_t + q*q_x = 1e-4*q_xx",
    initial: formula,
    boundary: `q = ${formula}`,
    right: `q_x = diff(${formula}, x)`,
    window: 1,
  });
  expectWithin(problem, { times: [1] }, (x, t) => 1 / (1 + Math.exp((x - t / 2 - 0.2) / 2e-4)));
});

test("a flux that is infinite at a start other than zero works", () => {
  const problem = heat({ boundary: "q_x = -1/sqrt(pi*(t - 5))", time: [5, 6] });
  expectWithin(problem, { times: [5.5, 6] }, (x, t) => erfc(x / Math.sqrt(4 * (t - 5))));
});

test("a flux that is infinite when it is switched on late works", () => {
  const problem = heat({ boundary: "q_x = if(t > 0.3, -1/sqrt(pi*(t - 0.3)), 0)" });
  expectWithin(problem, { times: [0.2, 0.5, 1] }, (x, t) => (t > 0.3 ? erfc(x / Math.sqrt(4 * (t - 0.3))) : 0));
});

test("a switch that a field throws is timed, wherever in a step it falls", () => {
  for (const level of [0.2, 0.301, 0.4567]) {
    const problem = heat({ odes: `v_t = step(q(0.5, t) - ${level})`, initial: { q: 0, v: 0 }, boundary: "q = 1" });
    const when = rootOf((t) => erfc(0.5 / Math.sqrt(4 * t)) - level, 0.01, 1);
    expectWithin(problem, { times: [1] }, () => 1 - when, 1 - when, "v");
  }
});

test("a flux that initial data with a steep edge do not meet puts in no heat", () => {
  const solution = solve(heat({ initial: "sqrt(x)*exp(-x^2)", boundary: "q_x = 0", window: 20 }), { times: [1] });
  expect(solution.integral("q", 1).re).toBeCloseTo(
    integrate((s) => 2 * s * s * Math.exp(-(s ** 4)), 0, 4),
    5,
  );
});

test("values below the error allowed are named, and absoluteTolerance only loosens", () => {
  const problem = heat({ initial: "exp(-((x - 1)/1e-4)^2)" });
  expect(solve(problem, { tolerance: 1e-3, times: [1] }).warnings).toEqual([
    expect.stringMatching(/smaller than the error allowed/),
  ]);
  const [plain, tight, loose] = [undefined, 1e-15, 1e-2].map(
    (absoluteTolerance) => solve(heat({ boundary: "q = cos(9*t)" }), { absoluteTolerance }).stats,
  );
  expect([tight.steps, loose.steps < plain.steps]).toEqual([plain.steps, true]);
});

// These need no answer.

const pulse = (on, length) => `step(t - ${on})*step(${on + length} - t)`;
const column = (boundary) => ({
  equation: "q_t = (0.01*(1 + x)*q_x)_x - q_x",
  initial: 0,
  boundary,
  window: 1,
  time: 1,
});
const OPTIONS = { tolerance: 1e-5, times: [0.6, 1] };

test("responses add up", () => {
  const property = fc.property(between(0, 0.5), between(1e-4, 0.3), between(1, 30), (on, length, frequency) => {
    const parts = [pulse(on, length), `sin(${frequency}*t)`];
    const [a, b, both] = [...parts, parts.join(" + ")].map((data) => solve(column(`q = ${data}`), OPTIONS));
    expect(maxError(both, (x, t) => a.at(x, t).add(b.at(x, t)))).toBeLessThan(4 * OPTIONS.tolerance);
  });
  fc.assert(property, { seed: 11, numRuns: 5 });
});

test("a nonlinear problem does not care where it is put, or in what units", () => {
  const problemIn = (L, U, shift) => ({
    equation: `q_t = ${L * L}*((0.01 + (q/${U})^2)*q_x)_x`,
    initial: 0,
    boundary: `q = ${U}*step(t - ${shift} - 0.2)`,
    window: [shift * L, (shift + 1) * L],
    time: [shift, shift + 1],
  });
  const plain = solve(problemIn(1, 1, 0), OPTIONS);
  const property = fc.property(between(-9, 9), between(-9, 9), between(-5, 5), (length, size, shift) => {
    const [L, U] = [10 ** length, 10 ** size];
    const moved = solve(problemIn(L, U, shift), { ...OPTIONS, times: OPTIONS.times.map((t) => t + shift) });
    expect(maxError(plain, (x, t) => moved.at((x + shift) * L, t + shift).div(U))).toBeLessThan(2 * OPTIONS.tolerance);
  });
  fc.assert(property, { seed: 12, numRuns: 4 });
});
