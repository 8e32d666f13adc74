import { expect, test } from "vitest";
import { solve, UnfinishedError } from "../src/index.js";
import { BURGERS, errorOf, heat, NLS } from "./helpers.js";

const FIXED = { method: "strang", h: 0.05, dt: 0.01, length: 5 };
const system = (...equation) => ({ equation, initial: { u: 0, v: 0 }, boundary: ["u = 0", "v = 0"] });

test.each([
  [{ equation: "q_t = q_xx +" }, "syntax", /column 13/],
  [{ equation: "q_t + q_xx" }, "syntax", /both sides/],
  [{ equation: "q_t = mu*q_xx", parameters: { nu: 1 } }, "unknown-name", /"mu".*Did you mean "nu"/],
  [{ initial: "sinn(x)" }, "unknown-name", /Did you mean "sin"/],
  [{ windw: 1 }, "invalid-problem", /Did you mean "window"/],
  [{ time: -1 }, "invalid-problem", /"time" must be/],
  [{ initial: undefined }, "invalid-problem", /"initial" is missing/],
  [{ parameters: { x: 1 } }, "invalid-problem", /coordinate/],
  [{ boundary: [] }, "boundary-conditions", /needs 1 boundary condition.*Add one/],
  [{ boundary: ["q = 0", "q_x = 0"] }, "boundary-conditions", /2 were given. Remove/],
  [{ right: [] }, "boundary-conditions", /at x = 2/],
  [{ boundary: "q_xx = 0" }, "ill-posed", /not below the order/],
  [{ equation: "q_t = q_xxx", boundary: ["q_x + q = 0", "2*q + 2*q_x = 1"] }, "ill-posed", /not independent/],
  [{ equation: "q_t = -q_xx" }, "ill-posed", /q_xx/],
  [{ equation: "q_t = i*q_xx + i*q_x" }, "ill-posed", /q_x makes/],
  [{ equation: "q_t = -q_xxx - q_xx" }, "ill-posed", /q_xx makes/],
  [{ equation: "q_t^2 = q_xx" }, "unsupported-equation", /not linear in q_t/],
  [{ equation: "q_t = q_xxxxx" }, "unsupported-equation", /q_xxxxx/],
  [{ initial: "1/x" }, "bad-data", /initial data are not finite/],
  [{ initial: () => NaN }, "bad-data", /not finite/],
  [{ boundary: "q = sqrt(0.5 - t)" }, "bad-data", /boundary data are not finite/],
  [{ boundary: "q = 1/(t - 0.3137)" }, "bad-data", /not finite at time 0.3137/],
  [
    {
      boundary: "q = f(t)",
      functions: {
        f: [
          [0, 0],
          [0.5, 1],
        ],
      },
    },
    "bad-data",
    /"f" covers 0 to 0.5/,
  ],
  [
    {
      boundary: "q = f(t)",
      functions: {
        f: [
          [0, 0],
          [2, 1],
          [1, 1],
        ],
      },
    },
    "bad-data",
    /row 3/,
  ],
  [{ initial: "(".repeat(5000) }, "limit", /nests/],
  [{ initial: "x+".repeat(20_000) }, "limit", /characters/],
])("the problem %j is refused as %s, with fixed steps and without", (change, code, message) => {
  for (const options of [FIXED, {}]) {
    const error = errorOf(() => solve(heat(change), options));
    expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)]);
  }
});

test.each([
  [{ tolerence: 1e-3 }, "invalid-option", /Did you mean "tolerance"/],
  [{ method: "strng" }, "invalid-option", /Did you mean "strang"/],
  [{ times: [2] }, "invalid-option", /end time/],
  [{ h: NaN }, "invalid-option", /"h" must be/],
  [{ length: 1 }, "invalid-option", /shorter than the window/],
  [{ h: 1, length: 2 }, "invalid-option", /needs at least/],
  [{ method: { order: 2, nonlinear: [1], linear: [0.5] } }, "invalid-option", /sum to 1/],
  [{ rungeKutta: { a: [[1]], b: [1] } }, "invalid-option", /implicit/],
  [{ method: "yoshida4" }, "unsuitable-method", /backward.*complex4/],
  [{ stencil: "forward2" }, "unsuitable-method", /one-sided.*boundary terms drop out/],
  [{ stencil: "backward1" }, "unsuitable-method", /one-sided.*more ghost values/],
  [{ h: 1e-12 }, "limit", /nodes/],
  [{ dt: 1e-12 }, "limit", /steps/],
])("the options %j are refused as %s", (change, code, message) => {
  const error = errorOf(() => solve(heat({}), { ...FIXED, ...change }));
  expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)]);
});

test.each([
  [{ equation: "q_t = (1 + q^2)*q_xx" }, /variable or nonlinear/],
  [{ equation: "q_tt = q_xx", initial: { q: 0, q_t: 0 } }, /q_tt/],
  [{ equation: "q_t - q_xxt = q_x" }, /q_xxt/],
  [system("u_t = u_xx + v_xx", "v_t = v_xx"), /couples the fields at leading order/],
  [{ boundary: "q_x = q^2" }, /is not linear/],
])("a splitting scheme and the transform say why they do not apply to %j", (change, message) => {
  for (const options of [FIXED, { method: "utm" }, { method: "sd-utm" }]) {
    const error = errorOf(() => solve(heat(change), options));
    expect([error.code, error.message]).toEqual(["unsuitable-method", expect.stringMatching(message)]);
  }
});

test("a downwind stencil, and complex steps on a modulus, are refused with the reason", () => {
  expect(errorOf(() => solve(heat({ equation: "q_t = -q_x" }), { stencil: "forward1" })).message).toMatch(
    /downwind.*negative diffusion.*backward1/,
  );
  expect(errorOf(() => solve(NLS.problem, { method: "complex4" })).message).toMatch(/abs\(q\) is not analytic/);
});

test.each([[{}], [FIXED]])(
  "a blow-up is reported with its time and the solution so far, with options %j",
  (options) => {
    const error = errorOf(() =>
      solve(heat({ equation: "q_t = q_xx + q^2", initial: 1, boundary: "q_x = 0", time: 2 }), options),
    );
    expect(error).toBeInstanceOf(UnfinishedError);
    expect(error.code).toBe("blow-up");
    expect(error.time).toBeCloseTo(1, 2);
    expect(error.solution.at(1, 0.5).re).toBeCloseTo(2, 3);
    expect(error.solution.t.every((t) => t <= error.time && error.solution.profile(t).re.every(Number.isFinite))).toBe(
      true,
    );
  },
);

test("an unstable step is told from a blow-up, and growth from both", () => {
  expect(errorOf(() => solve(BURGERS.problem, { ...FIXED, h: 0.01, dt: 0.1 })).code).toBe("unstable");
  const growing = solve(heat({ equation: "q_t = q_xx + 20*q", initial: 1, boundary: "q_x = 0" }), FIXED);
  expect(growing.at(1, 1).re / Math.exp(20)).toBeCloseTo(1, 6);
});

test("a solution refuses a place, time or field that it does not hold", () => {
  const solution = solve(heat({}), { ...FIXED, times: [1] });
  expect(errorOf(() => solution.at(3, 1)).message).toMatch(/outside the window/);
  expect(errorOf(() => solution.at(1, 0.5)).message).toMatch(/not a stored time/);
  expect(errorOf(() => solution.at(1, 1, "p")).message).toMatch(/Unknown field/);
});
