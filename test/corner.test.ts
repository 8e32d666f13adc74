import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { seededRandom } from "./families.js";
import { expectWithin, integrate } from "./helpers.js";
import { erfc } from "./rough.js";

/** The heat equation from rest under q = t²: 32·t²·i⁴erfc(η). */
function underSquare(x, t, D) {
  const eta = x / Math.sqrt(4 * D * t);
  const tail = (2 / Math.sqrt(Math.PI)) * (5 * eta + 2 * eta ** 3) * Math.exp(-eta * eta);
  return (t * t * ((3 + 12 * eta ** 2 + 4 * eta ** 4) * erfc(eta) - tail)) / 3;
}

test("a gentle start meets its tolerance at an early time, when its layer is thinner than the first cells", () => {
  const random = seededRandom(3);
  const between = (low, high) => low * (high / low) ** random();
  for (let draw = 0; draw < 150; draw++) {
    const [D, window, early, tolerance] = [between(0.03, 2), between(2, 8), between(0.003, 0.05), between(1e-7, 1e-4)];
    const problem = { equation: "q_t = D*q_xx", parameters: { D }, initial: 0, boundary: "q = t^2", window, time: 1 };
    const solution = solve(problem, { tolerance, times: [early, 1] });
    const places = Array.from({ length: 100 }, (_, j) => (j / 20) * Math.sqrt(D * early));
    const error = Math.max(...places.map((x) => Math.abs(solution.at(x, early).re - underSquare(x, early, D))));
    expect(solution.warnings).toEqual([]);
    expect(error, `draw ${draw}`).toBeLessThan(Math.min(tolerance, 3 * solution.errorEstimate));
  }
});

test.each([1e-4, 1e-6])("an infinite slope at an insulated wall lets nothing in, at a tolerance of %s", (tolerance) => {
  const problem = { equation: "q_t = 0.5*q_xx", initial: "sqrt(x)", boundary: "q_x = 0", window: 1, time: 1 };
  // The mean of √|x + s| under the heat kernel, with |x + s| = r².
  const exact = (x, t) =>
    integrate(
      (r) => 2 * r * r * (Math.exp(-((r * r - x) ** 2) / (2 * t)) + Math.exp(-((r * r + x) ** 2) / (2 * t))),
      0,
      4,
    ) / Math.sqrt(2 * Math.PI * t);
  expect(expectWithin(problem, { tolerance, times: [0.1, 1] }, exact).stats.runs).toBeLessThan(4);
});

test("a value that rises as a root at the right end is solved as it is at the left", () => {
  const shared = { equation: "(1 + 1.26/(1 + q^2)^2)*q_t = 0.412*q_xx", initial: 0, window: 7.4, time: 1.7 };
  const [rising, held] = ["q = sqrt(t)/(1 + t)", "q = 0"];
  const left = solve({ ...shared, boundary: rising, right: held }, { tolerance: 1e-7, times: [1.7] });
  const mirrored = (x, t) => left.at(7.4 - x, t);
  for (const tolerance of [1e-5, 6e-6, 3e-6, 1e-6])
    expectWithin({ ...shared, boundary: held, right: rising }, { tolerance, times: [1.7] }, mirrored, 0.5);
});

test("a field at rest takes its size from a nonlinear condition, and does not chase its rounding", () => {
  const boundary = "q_x = 4.93*(exp(q) - exp(1 - exp(-10.8*t)))";
  const problem = { equation: "q_t = 0.772*q_xx", initial: 0, boundary, window: 2.49, time: 1.38 };
  const { stats, warnings } = solve(problem, { tolerance: 1.97e-7 });
  expect(warnings).toEqual([]);
  expect(stats.solves).toBeLessThan(1500);
});
