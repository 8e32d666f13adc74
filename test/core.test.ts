import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { newton } from "../src/integrator/newton.js";
import { createKernels } from "../src/kernels/pool.js";
import { SELF_SIMILAR } from "../src/policies/selfSimilar.js";
import { modelOf } from "../src/problem/model.js";
import { Integration } from "../src/run/integration.js";
import { MovingMesh } from "../src/solver/movingMesh.js";
import { settingsOf } from "../src/solver/options.js";
import { surveyData } from "../src/survey/survey.js";
import { expectWithin } from "./helpers.js";
import { erfc } from "./rough.js";

const { abs, atan, sin, sqrt } = Math;

const HEAT = { equation: "u_t = u_xx", initial: 0, boundary: "u = 1", window: 2, time: 1 };
const step = (x, t) => erfc(x / 2 / sqrt(t));

test("a run meets its tolerance without the start policy, in several times the steps", () => {
  const model = modelOf(HEAT);
  const engine = new MovingMesh(model, settingsOf({}, model), surveyData(model, [1], 1e-6));
  const [plain, quick] = [undefined, SELF_SIMILAR].map((policy) => {
    const plan = engine.planFor({ ...engine.first(), stepTolerance: 1e-7 }, { scales: [1] });
    const run = new Integration(plan, { times: [1], scales: [1], maxWork: Infinity }, createKernels("simd"), policy);
    while (!run.advance());
    const [{ x, values }] = run.output.frames;
    x.forEach((place, n) => expect(abs(values[n] - step(place, 1))).toBeLessThan(1e-6));
    return run.steps;
  });
  expect(plain).toBeGreaterThan(3 * quick);
});

test("Newton's method is damped where it would diverge", () => {
  const rootOfAtan = (isDamped) => {
    let [x, from, slope, correction] = [10, 0, 1 / 101, 0];
    const equations = {
      refresh: () => (slope = 1 / (1 + x * x)),
      correct: () => (([from, correction] = [x, atan(x) / slope]), (x -= correction), abs(correction)),
      trial: isDamped ? (part) => abs(atan((x = from - part * correction)) / slope) : undefined,
    };
    const limits = { goal: 1e-12, noise: 0, iterations: 30, firstRate: 1, leastRate: 0, unjudged: 1 };
    return newton(equations, { ...limits, isFresh: true, isPatient: true }) && x;
  };
  expect(rootOfAtan(true)).toBeCloseTo(0, 11);
  expect(rootOfAtan(false)).toBeUndefined();
});

test.each([
  ["v_t = -v_x", { v: 0 }, ["v = 0"]],
  ["v_t = -v*v_x", { v: 1 }, ["v = 1"]],
  ["v_tt = v_xx", { v: 0, v_t: 0 }, ["v = 0"]],
  ["v_t = -v_xxx", { v: 0 }, ["v = 0"]],
  ["i*v_t = -v_xx", { v: 0 }, ["v = 0"]],
  ["v_t = u*v", { v: 0 }, []],
  ["0 = v_xx - v", {}, ["v = 0"]],
])("a field at rest under %s adds at most half to the steps of heat", (other, initial, conditions) => {
  const problem = {
    ...HEAT,
    equation: [HEAT.equation, other],
    initial: { u: 0, ...initial },
    boundary: ["u = 1", ...conditions],
  };
  const solution = expectWithin(problem, {}, step, 1, "u");
  expect(solution.stats.steps).toBeLessThanOrEqual(1.5 * solve(HEAT).stats.steps);
  expect(solution.at(1, 1, "v").re).toBeCloseTo(initial.v ?? 0, 13);
});

test("a field that is stirred by another, or at its end, is not held at rest", () => {
  const fed = { ...HEAT, equation: [HEAT.equation, "v_t = w", "w_t = u_xx"], initial: { u: 1, v: 0, w: 1 } };
  expect(solve(fed).at(1, 1, "v").re).toBeCloseTo(1, 7);
  const driven = {
    ...HEAT,
    equation: [HEAT.equation, "v_t = -v_x"],
    initial: { u: 0, v: 0 },
    boundary: ["u = 1", "v = sin(t)^4"],
  };
  const solution = expectWithin(driven, {}, (x, t) => (t > x ? sin(t - x) ** 4 : 0), 0.5, "v");
  expect(solution.at(0.3, 1, "u").re).toBeCloseTo(step(0.3, 1), 6);
  // The layer of u is diluted and followed, whatever v does.
  expect(solution.stats.steps).toBeLessThan(100);
});
