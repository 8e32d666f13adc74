import { expect, test } from "vitest";
import { fromJson, solve, start, toJson } from "../src/index.js";
import { seededRandom } from "./families.js";
import { BURGERS, errorOf, KDV, maxError, NLS } from "./helpers.js";
import { erfc } from "./rough.js";

const { exp, max, PI, sin, sqrt } = Math;

const WALL = { equation: "u_t = u_xx", parameters: { g: 1 }, initial: 0, boundary: "u = g", window: 2, time: 1 };
const step = (x, t) => (t > 0 ? erfc(x / 2 / sqrt(t)) : 0);

test.each(Object.entries({ BURGERS, NLS, KDV }))(
  "%s meets its tolerance at a hundred advances",
  (_, { problem, exact }) => {
    const run = start(problem);
    for (let k = 1; k <= 100; k++) {
      run.advance((problem.time * k) / 100);
      expect(run.at(1).sub(exact(1, run.t)).abs()).toBeLessThan(2e-6);
    }
    expect(run.warnings).toEqual([]);
    expect(maxError(run.solution(), exact) / 2).toBeLessThan(Math.min(1e-6, 3 * run.errorEstimate));
    expect(run.solution().stats.steps).toBeLessThan(1.5 * solve(problem, { method: "radau" }).stats.steps);
  },
);

test("changes at random times add up as the responses to steps do, also past the problem's time", () => {
  const random = seededRandom(8);
  const [run, jumps] = [start(WALL), [{ t: 0, size: 1 }]];
  const exact = (x, t) => jumps.reduce((total, jump) => total + jump.size * step(x, t - jump.t), 0);
  for (let g = 1; run.t < 5;) {
    run.advance(run.t + 10 ** (-3 * random()));
    for (const x of [0.003, 0.1, 2]) expect(Math.abs(run.at(x).re - exact(x, run.t))).toBeLessThan(1e-6);
    if (random() < 0.4) continue;
    const next = 2 * random() - 1;
    jumps.push({ t: run.t, size: next - g });
    run.set({ g: (g = next) });
  }
  expect(run.warnings).toEqual([]);
  expect(run.solution().t.at(-1)).toBeCloseTo(run.t, 12);
});

test("a heater under feedback puts in the heat that the slab holds", () => {
  const run = start({
    equation: "T_t = T_xx",
    parameters: { P: 0 },
    initial: 0,
    boundary: "T_x = -P",
    right: "T_x = 0",
    window: 1,
    time: 3,
  });
  let heat = 0;
  for (let k = 1; k <= 30; k++) {
    const power = 2 * max(0, 1 - run.at(1).re);
    run.set({ P: power });
    run.advance(k / 10);
    heat += power / 10;
  }
  expect(run.solution().integral("T").re).toBeCloseTo(heat, 6);
});

test("fields, unknowns and parameters are set at once, from the values before", () => {
  const run = start({
    equation: "u_t = D*u_xx",
    odes: "v_t = a",
    parameters: { D: "a/2", a: 2 },
    initial: { u: "sin(pi*x)", v: 0 },
    boundary: "u = 0",
    right: "u = 0",
    window: 1,
    time: 1,
  });
  run.advance(0.1);
  const peak = exp(-0.1 * PI * PI);
  run.set({ u: "a*u + sin(2*pi*x)", v: "v + u(0.5, t)", a: "2*a" });
  expect(run.at(0.25, "u").re).toBeCloseTo(2 * peak * sin(PI / 4) + 1, 6);
  run.advance(0.15);
  expect(run.at(0.25, "u").re).toBeCloseTo(2 * peak * peak * sin(PI / 4) + peak ** 4, 6);
  expect(run.at(0, "v").re).toBeCloseTo(0.2 + peak + 0.2, 6);
  const solution = fromJson(toJson(run.solution()));
  expect(solution.at(0.5, 0.1, "u").re).toBeCloseTo(peak, 6);
  expect([0.1, 0.15].map((t) => solution.integral("D", t).re)).toEqual([expect.closeTo(1, 12), expect.closeTo(2, 12)]);
});

test("a change before the first advance counts, and a field without time is there from the start", () => {
  const run = start({
    equation: ["u_t = -k*u", "p_xx = -u"],
    parameters: { k: 1 },
    initial: { u: 2 },
    boundary: "p = 0",
    right: "p = 0",
    window: 1,
    time: 1,
  });
  expect([run.t, run.at(0.5, "p").re]).toEqual([0, expect.closeTo(0.25, 7)]);
  run.set({ k: 3 });
  run.set({ u: 4 });
  expect(run.at(0.5, "p").re).toBeCloseTo(0.5, 7);
  run.advance(1);
  expect(run.at(0.5, "p").re).toBeCloseTo(0.5 * exp(-3), 7);
});

test("a run that turns its flow, or goes on, meets what lay beyond its reach", () => {
  const run = start({
    equation: "u_t = 0.001*u_xx - v*u_x",
    parameters: { v: 1 },
    initial: "exp(-((x - 1)/0.15)^2)",
    boundary: "u_x = 0",
    window: 2,
    time: 1,
  });
  run.advance(6);
  run.set({ v: -3 });
  run.advance(8);
  const peak = (t) => 0.15 / sqrt(0.15 ** 2 + 0.004 * t);
  expect(run.at(1).re).toBeCloseTo(peak(8), 6);
});

test("a run is dense on request, and another goes on from it", () => {
  const run = start(WALL, { dense: true });
  run.advance(0.5);
  run.set({ g: 0 });
  run.advance(1);
  const exact = (x, t) => step(x, t) - step(x, t - 0.5);
  for (const solution of [run.solution(), fromJson(toJson(run.solution()))]) {
    for (const t of [0.123, 0.50001, 0.777]) expect(solution.at(0.005, t).re).toBeCloseTo(exact(0.005, t), 6);
    const next = start({ ...WALL, parameters: { g: 0 }, initial: solution, time: [1, 2] });
    next.advance(9);
    expect(next.at(2).re).toBeCloseTo(exact(2, 9), 6);
  }
});

test("a run that cannot meet its tolerance says so", () => {
  const run = start(BURGERS.problem, { tolerance: 1e-15, maxWork: 3e7 });
  run.advance(0.1);
  expect(run.warnings).toEqual([expect.stringMatching(/not met/)]);
  expect(run.errorEstimate).toBeGreaterThan(1e-15);
});

test("after a blow-up or a bad change the run stands where it was, and can go on", () => {
  const run = start({
    equation: "q_t = q_xx + a*q^2",
    parameters: { a: 1 },
    initial: 1,
    boundary: "q_x = 0",
    window: 1,
    time: 2,
  });
  run.advance(0.5);
  const error = errorOf(() => run.advance(2));
  expect([error.code, error.time, error.solution.t.at(-1)]).toEqual(["blow-up", expect.closeTo(1, 4), 0.5]);
  for (const [changes, pattern] of [
    [{ b: 1 }, /"b" is no parameter or unknown.*a, q/],
    [{ a: NaN }, /finite/],
    [{ a: "q" }, /depends on the place/],
    [{ a: 0, q: "q +" }, /column/],
    [{ q: "i" }, /real/],
  ])
    expect(errorOf(() => run.set(changes)).message).toMatch(pattern);
  expect(errorOf(() => run.advance(0.4)).message).toMatch(/cannot go back/);
  expect(errorOf(() => run.advance(NaN)).message).toMatch(/finite/);
  expect([run.t, run.at(0).re]).toEqual([0.5, expect.closeTo(2, 5)]);
  run.set({ a: -1 });
  run.advance(1);
  expect(run.at(0).re).toBeCloseTo(1, 5);
});

test("a table ends a run where it ends, and options of the even mesh are refused", () => {
  const run = start({
    ...WALL,
    boundary: "u = f(t)",
    functions: {
      f: [
        [0, 1],
        [1.5, 1],
      ],
    },
  });
  run.advance(1.4);
  expect(run.at(1).re).toBeCloseTo(step(1, 1.4), 6);
  expect(errorOf(() => run.advance(2)).message).toMatch(/Table "f" covers/);
  for (const options of [{ dt: 0.1 }, { method: "strang" }, { until: "u(1, t) = 0.1" }])
    expect(errorOf(() => start(WALL, options)).message).toMatch(/does not apply to a run that is advanced/);
});

test("runs that take turns with each other and with solve do not disturb each other", () => {
  const runs = [1, 2].map((g) => start({ ...WALL, parameters: { g } }));
  for (const t of [0.2, 0.9]) {
    runs.forEach((run) => run.advance(t));
    solve(BURGERS.problem, { method: "radau", tolerance: 1e-3 });
    runs.forEach((run, j) => expect(run.at(0.5).re).toBeCloseTo((j + 1) * step(0.5, t), 6));
  }
});
