import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { fit } from "../src/index.js";
import { seededRandom } from "./families.js";
import { errorOf, halfline, heat, scratchFolder } from "./helpers.js";
import { erfc } from "./rough.js";

const TIMES = Array.from({ length: 30 }, (_, j) => (j + 1) / 30);
const response = (D) => (t) => erfc(0.5 / Math.sqrt(4 * D * t));
const slab = (parameters, rest = {}) =>
  heat({ equation: "q_t = D*q_xx", boundary: "q = a", parameters, window: 1, ...rest });

function measured(valueAt, noise, seed = 1) {
  const random = seededRandom(seed);
  return TIMES.map((t) => [t, valueAt(t) + noise * (random() - 0.5)]);
}

test("a fit that is linear in its parameters has the values, errors and correlation of the normal equations", () => {
  const basis = [response(1), (t) => 1 - response(1)(t)];
  const data = measured((t) => 2 * basis[0](t) - basis[1](t), 0.05).map((row, j) => [...row, 1 + (j % 3)]);
  const dot = (f, g) => data.reduce((total, [t, y, weight]) => total + weight * f(t, y) * g(t, y), 0);
  const [[A, B], [, C]] = basis.map((f) => basis.map((g) => dot(f, g)));
  const [p, q] = basis.map((f) => dot(f, (_, y) => y));
  const [a, b] = [C * p - B * q, A * q - B * p].map((value) => value / (A * C - B * B));
  const miss = (t, y) => y - a * basis[0](t) - b * basis[1](t);
  const variance = dot(miss, miss) / (data.length - 2) / (A * C - B * B);

  const result = fit(slab({ D: 1, a: 1, b: 0 }, { initial: "b" }), {
    parameters: ["a", "b"],
    observations: [{ x: 0.5, data }],
  });
  expect(result.parameters).toEqual({ a: expect.closeTo(a, 4), b: expect.closeTo(b, 4) });
  expect(result.standardErrors).toEqual({
    a: expect.closeTo(Math.sqrt(variance * C), 5),
    b: expect.closeTo(Math.sqrt(variance * A), 5),
  });
  expect([result.correlations.a.b, result.warnings]).toEqual([expect.closeTo(-B / Math.sqrt(A * C), 3), []]);
});

test.each([0.01, 30])("a diffusivity is found from a guess of %d, and the progress rises to 1", (D) => {
  const fractions = [];
  const request = {
    parameters: ["D", "a"],
    observations: [{ x: 0.5, field: "q", data: measured((t) => 2 * response(0.3)(t), 0) }],
  };
  const result = fit(slab({ D, a: 1 }), request, { onProgress: ({ fraction }) => fractions.push(fraction) });
  expect(result.parameters).toEqual({ D: expect.closeTo(0.3, 4), a: expect.closeTo(2, 4) });
  expect([fractions, fractions.at(-1), result.warnings]).toEqual([fractions.toSorted((a, b) => a - b), 1, []]);
});

test("parameters that the data cannot tell apart are named, and so is one that does nothing", () => {
  const problem = slab({ k: 1, c: 1, D: "k/c", a: 1, idle: 5 });
  const result = fit(problem, {
    parameters: ["k", "c", "a", "idle"],
    observations: [{ x: 0.5, data: measured(response(0.3), 0.01) }],
  });
  expect(result.warnings).toEqual([
    expect.stringMatching(/do not depend on idle/),
    expect.stringMatching(/cannot tell k and c apart/),
  ]);
  expect(result.parameters.k / result.parameters.c).toBeCloseTo(0.3, 1);
  expect([result.standardErrors.k, result.standardErrors.a < 0.02]).toEqual([Infinity, true]);
});

test("a fit stays within its bounds, and survives a trial point at which the problem is ill-posed", () => {
  const observations = [{ x: 0.5, data: measured(response(0.05), 1e-3) }];
  const bounded = fit(slab({ D: 1, a: 1 }), { parameters: ["D"], observations, bounds: { D: [0.1, null] } });
  expect([bounded.parameters.D, bounded.warnings]).toEqual([
    0.1,
    expect.arrayContaining([expect.stringMatching(/at its bound/)]),
  ]);
  expect(fit(slab({ p: 11, D: "p - 10", a: 1 }), { parameters: ["p"], observations }).parameters.p).toBeCloseTo(
    10.05,
    3,
  );
});

test.each([
  [{ parameters: ["d"] }, /Did you mean "D"/],
  [{ observations: [{ x: 3, data: [[1, 0]] }] }, /place in the window/],
  [{ observations: [{ x: 0.5, data: [[1, 0]] }] }, /needs more than 1 measurement/],
  [{ observations: [{ x: 0.5, data: [[1, NaN]] }] }, /Row 1/],
  [{ bounds: { D: [2, 3] } }, /outside its bounds/],
])("the request %j is refused", (change, message) => {
  const request = { parameters: ["D"], observations: [{ x: 0.5, data: measured(response(1), 0) }], ...change };
  expect(errorOf(() => fit(slab({ D: 1, a: 1 }), request)).message).toMatch(message);
});

test("one command goes from a dated file to the diffusivity that it was made with", () => {
  const folder = scratchFolder();
  const { stdout } = halfline(
    folder,
    "fit",
    resolve("examples/gallery/ground-fit.yaml"),
    "--json",
    "--plot",
    "fit.svg",
  );
  expect(JSON.parse(stdout).parameters.k).toBeCloseTo(0.0021, 4);
  expect(readFileSync(join(folder, "fit.svg"), "utf8")).toMatch(/Data and fit[^]*Residuals/);
});
