// The error that a run on the moving mesh follows by itself.
import { expect, test, vi } from "vitest";
import { solve } from "../src/index.js";
import { Call } from "../src/solver/call.js";
import { doubles } from "../src/support/arrays.js";
import { interpolationErrors, resample } from "../src/support/interpolation.js";
import { seededRandom } from "./families.js";
import { BURGERS, expectWithin, FISHER, heat, maxError, valuesOf } from "./helpers.js";
import { fluxLayer, layer } from "./layers.js";

test.each([
  ["a jump", heat({ boundary: "q = 1" }), layer, 1],
  ["a late flux", heat({ boundary: "q_x = -step(t - 0.3)" }), (x, t) => fluxLayer(x, t - 0.3), fluxLayer(0, 0.7)],
  ["a viscous front", BURGERS.problem, BURGERS.exact, 2],
  ["a front that grows", FISHER.problem, FISHER.exact, 1],
])("%s takes one run", (_, problem, exact, scale) => {
  for (const tolerance of [1e-4, 1e-6, 1e-8]) {
    const options = { method: "radau", tolerance, times: [problem.time / 2, problem.time] };
    expect(expectWithin(problem, options, exact, scale).stats.runs).toBe(1);
  }
});

test("the estimate of one run follows errors that add up, and those that pass the tolerance bring another run", () => {
  const random = seededRandom(7);
  const [ratios, runs] = [[], []];
  for (let draw = 0; draw < 40; draw++) {
    // Nagumo's front, which keeps every error in its place.
    const [width, tolerance] = [10 ** (-1.5 - 2 * random()), 10 ** (-5 - 2 * random())];
    const front = "1/(1 + exp((x - 0.3 - t/2)/w))";
    const problem = heat({
      equation: "q_t = w*q_xx + 2/w*q*(1 - q)*(q - 1/4)",
      parameters: { w: width },
      initial: front,
      boundary: `q = ${front}`,
      window: 1,
    });
    const exact = (x, t) => 1 / (1 + Math.exp((x - 0.3 - t / 2) / width));
    const solution = expectWithin(problem, { method: "radau", tolerance, times: [1] }, exact);
    runs.push(solution.stats.runs);
    if (solution.stats.runs === 1) ratios.push(maxError(solution, exact) / solution.errorEstimate);
  }
  expect(Math.max(...ratios)).toBeGreaterThan(0.25);
  expect(Math.max(...ratios)).toBeLessThan(0.7);
  expect(Math.max(...runs)).toBeGreaterThan(1);
});

test.each([
  ["a switch", { equation: "q_t = q_xx - step(q - 0.5)" }, {}],
  ["a root", { equation: "q_t = q_xx - sqrt(q)" }, { tolerance: 1e-3 }],
  ["an output", { outputs: { flux: "q_x(0, t)" } }, { times: [1] }],
  ["an event", {}, { until: "q(1, t) = 0.2" }],
  ["a dense solution", {}, { dense: true }],
])("%s is checked by a second run", (_, more, options) => {
  expect(solve(heat({ boundary: "q = 1", ...more }), options).stats.runs).toBeGreaterThan(1);
});

test("a layer that is thinner than the first cell is not taken for resolved", () => {
  const problem = heat({ equation: "q_t = 0.165*q_xx + 3*q*(1 - q)", initial: "exp(-x)", boundary: "q = 1" });
  const times = [0.003, 1];
  const fine = valuesOf(solve(problem, { tolerance: 1e-9, times }));
  for (const tolerance of [3e-6, 1e-5, 2e-5, 4e-5]) expectWithin(problem, { tolerance, times }, fine);
});

test("an error that two runs share is found by the finer one", () => {
  // The front speeds up, and both runs put it behind by about the same.
  const problem = heat({ equation: "q_t + q*q_x = 0.00344*q_xx", initial: 1, boundary: "q_x = -1" });
  Object.assign(problem, { window: 3.13, time: 2.14 });
  const times = [0.0214, 2.14 / 3, 2.14];
  const fine = solve(problem, { tolerance: 1e-9, times });
  expectWithin(problem, { tolerance: 1.92e-7, times }, valuesOf(fine), fine.at(0, 2.14).re);
});

test("the error of interpolation is told by its next terms", () => {
  const x = Float64Array.from({ length: 40 }, (_, n) => 0.2 * n * (1 + 0.01 * n));
  const places = x.slice(6, 34).map((at, n) => (at + x[n + 7]) / 2);
  const [values, errors] = [doubles(places.length), doubles(places.length)];
  resample(x, x.map(Math.sin), places, values);
  interpolationErrors(x, x.map(Math.sin), places, errors);
  const actual = values.map((value, n) => value - Math.sin(places[n]));
  const largest = Math.max(...actual.map(Math.abs));
  actual.forEach((error, n) => expect(Math.abs(errors[n] - error)).toBeLessThan(0.1 * largest));
});

test("a flux that starts beside a faint jump loses nothing to the similarity start", () => {
  const problem = heat({
    equation: ["u_t = u_xx", "v_t = v_xx"],
    initial: { u: 0.01, v: 0 },
    boundary: ["u = t", "v_x = -1"],
  });
  for (const tolerance of [1e-5, 1e-7])
    expectWithin(problem, { tolerance, times: [0.3, 1] }, fluxLayer, fluxLayer(0, 1), "v");
});

test("a jump that does not diffuse is checked by a second run, even if it has all but died", () => {
  const problem = heat({ equation: ["u_t = u_xx + v", "v_t = -1000*v"], initial: { u: 0, v: "step(0.5 - x)" } });
  expect(solve({ ...problem, boundary: "u = 0" }, { tolerance: 1e-3, times: [0.01, 1] }).stats.runs).toBeGreaterThan(1);
});

test("a jump that drives the flux of another field loses nothing to the similarity start", () => {
  const problem = heat({
    equation: ["u_t = u_xx", "v_t = v_xx"],
    initial: { u: 1, v: 0 },
    boundary: ["u = 1.05", "v_x = 20*(1 - u)"],
  });
  for (const tolerance of [1e-5, 1e-7])
    expectWithin(problem, { tolerance, times: [1] }, fluxLayer, fluxLayer(0, 1), "v");
});

test("the sensitivity of a lone run takes one more run", () => {
  const runs = vi.spyOn(Call.prototype, "run");
  const problem = heat({ equation: "q_t = D*q_xx", parameters: { D: 1 }, boundary: "q = 1" });
  const slope = solve(problem, { sensitivities: ["D"] }).sensitivity("D", 0.5, 1).re;
  expect(runs).toHaveBeenCalledTimes(2);
  runs.mockRestore();
  expect(slope).toBeCloseTo((0.25 * Math.exp(-1 / 16)) / Math.sqrt(Math.PI), 5);
});

test("what a field loses at a far wall during the similarity start is not taken to fade at once", () => {
  const problem = {
    equation: ["u_t = 0.0287*u_xx - 586000*u*v", "v_t = 0.0259*v_xx - 586000*u*v"],
    initial: { u: 0, v: 1 },
    boundary: ["u = 1", "v_x = -0.566*u_x"],
    right: ["u = t", "v_x = 0"],
    window: 1.02,
    time: 0.161,
  };
  const times = [0.161 / 30, 0.161];
  const fine = solve(problem, { tolerance: 1e-7, times });
  expectWithin(problem, { tolerance: 1.01e-5, times }, valuesOf(fine, "v"), 1, "v");
});
