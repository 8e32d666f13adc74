import { describe, expect, test } from "vitest";
import { solve, toCsv } from "../src/index.js";
import { drawProblem } from "./families.js";
import { GRAMMAR } from "./grammar.js";
import { erfc, errorOf, rootOf } from "./helpers.js";
import { TRAPS } from "./traps.js";
import { judgeDraw, judgeRough, judgeHonest } from "./truth.js";

const { exp, log, PI, sqrt, tanh } = Math;
const CLOSED = { boundary: "u_x = 0", right: "u_x = 0", window: 1 };

function expectValue(problem, [x, t], exact, { scale = Math.abs(exact), tolerance = 1e-6, field = "u" } = {}) {
  const solution = solve(problem, { tolerance, times: [t] });
  expect(solution.warnings).toEqual([]);
  expect(Math.abs(solution.at(x, t, field).re - exact)).toBeLessThan(tolerance * scale);
}

function expectHonest({ error, tolerance, estimate, isWarned }) {
  expect(isWarned).toBe(false);
  expect(error).toBeLessThanOrEqual(Math.min(tolerance, 3 * estimate));
}

test.each(Object.keys(TRAPS))("%s, in random units, meets its tolerance", (kind) => {
  for (const seed of [1, 2]) expectHonest(judgeRough(seed, kind, TRAPS));
});

test.each(Object.keys(GRAMMAR))("a random problem of the kind %s meets its tolerance", (kind) => {
  expectHonest(judgeDraw(1, kind, GRAMMAR));
});

describe("nothing is stepped over", () => {
  const w = 1e-3;
  test.each([
    ["a box", "(abs(u - 1) < w/2)/w", {}],
    ["two switches", "u*(u > 1 - w/2)*(u < 1 + w/2)/w", {}],
    ["a square that is multiplied out", "exp(-(u^2 - 2*u + 1)/w^2)/(w*sqrt(pi))", {}],
    [
      "a table",
      "c(u)",
      {
        c: [
          [-1, 0],
          [1 - w, 0],
          [1, 1 / w],
          [1 + w, 0],
          [5, 0],
        ],
      },
    ],
    ["a function", "c(u)", { c: (u) => exp(-(((u - 1) / w) ** 2)) / (w * sqrt(PI)) }],
  ])("a latent heat in %s", (_, peak, functions) => {
    const problem = { equation: `(1 + ${peak})*u_t = u_xx + 1`, initial: 0, time: 4, parameters: { w }, functions };
    expectValue({ ...problem, ...CLOSED }, [0.5, 4], 3);
  });

  test("a peak in a condition, in a reading, and in a complex equation", () => {
    const [peak, rest] = [(z) => `exp(-((${z})/w)^2)/(w*sqrt(pi))`, { ...CLOSED, time: 4, parameters: { w } }];
    const clock = { equation: "u_t = 10*u_xx", odes: "v_t = 1", initial: { u: 1, v: 0 } };
    expectValue({ ...rest, ...clock, boundary: `-10*u_x = ${peak("v - 1.3")}` }, [0.5, 4], 2);
    const sensor = { equation: "u_t = u_xx + 1", odes: `v_t = ${peak("u(0.5, t) - 1.3")}`, initial: { u: 0, v: 1 } };
    expectValue({ ...rest, ...sensor }, [0.51, 4], 2, { field: "v" });
    const turning = { equation: `u_t = u_xx + i*u*${peak("abs(u) - 2")} + u/abs(u)`, initial: 1 };
    expectValue({ ...rest, ...turning }, [0.5, 4], 5 * Math.cos(1), { scale: 5 });
  });

  test("an even mesh that was asked for says that it may have", () => {
    const equation = "u_t = u_xx + 1/(1 + 1000*exp(-((u - 0.7)/1e-4)^2))";
    const { warnings } = solve({ equation, initial: 0, time: 2, ...CLOSED }, { method: "adams" });
    expect(warnings.join()).toMatch(/may have stepped over it/);
  });

  // Under even heating, the integral of the capacity over u grows as t.
  test.each([
    ["exp(-((u - 1)/w)^2)/(w*sqrt(pi))", () => 1],
    ["exp(-(u - 1)^2/(2*w^2))/(w*sqrt(2*pi))", () => 1],
    ["sech((u - 1)/w)^2/(2*w)", () => 1],
    ["w/(pi*(w^2 + (u - 1)^2))", (u) => (Math.atan((u - 1) / 1e-4) + Math.atan(1e4)) / PI],
  ])("a latent heat of the shape %s", (peak, latent) => {
    const problem = {
      equation: `(1 + ${peak})*u_t = u_xx + 1`,
      initial: 0,
      time: 4,
      parameters: { w: 1e-4 },
      ...CLOSED,
    };
    expectValue(
      problem,
      [0.5, 4],
      rootOf((u) => u + latent(u) - 4, 2, 4),
    );
  });

  test("a narrow brake in a source", () => {
    // t = ∫ du/rate = u + 1000·w·√π
    const equation = "u_t = u_xx + 1/(1 + 1000*exp(-((u - 0.7)/1e-4)^2))";
    expectValue({ equation, initial: 0, time: 2, ...CLOSED }, [0.5, 2], 2 - 0.1 * sqrt(PI));
  });

  test("a pulse with the field inside its function", () => {
    // e^u grows by the integral of the pulse.
    const equation = "u_t = u_xx + exp(-((t - 1.3)/1e-4)^2 - u)/1e-4";
    expectValue({ equation, initial: 0.5, time: 3, ...CLOSED }, [0.2, 3], log(exp(0.5) + sqrt(PI)));
  });

  test("an impulse in an equation of second order", () => {
    const problem = { equation: "u_tt = 4*u_xx + sech((t - 2.2)/1e-4)^2/1e-4", initial: { u: 3, u_t: 0 }, time: 6 };
    expectValue({ ...problem, ...CLOSED }, [0.3, 6], 3 + 2 * 3.8);
  });
});

describe("nothing is out of reach", () => {
  test("a narrow initial rate beyond the window", () => {
    const initial = { u: 2, u_t: "sech((x - 2)/0.02)^2/0.02" };
    const problem = { equation: "u_tt = u_xx", initial, boundary: "u_x = 0", window: 1, time: 3 };
    expectValue(problem, [0, 2.01], 2 + 1 + tanh(0.5), { scale: 4, tolerance: 1e-5 });
  });

  test("a speed that is 0 at the start, the middle and the end", () => {
    const problem = {
      equation: "u_t = 20*sin(2*pi*t)^2*u_x",
      initial: "1 + exp(-((x - 10.5)/0.05)^2)",
      window: 1,
      time: 1,
    };
    expectValue(problem, [0.5, 1], 2, { tolerance: 1e-5 });
  });

  test("a speed that is itself an unknown", () => {
    const initial = { u: "1 + exp(-((x - 8.5)/0.05)^2)", v: 0 };
    const problem = { equation: "u_t = v*u_x", odes: "v_t = 16", initial, window: 1, time: 1 };
    expectValue(problem, [0.5, 1], 2, { tolerance: 1e-5 });
  });

  test("a scale from beyond the window does not hide a lack of digits", () => {
    const equation = "u_t = 0.01*u_xx + 5*u";
    const { warnings } = solve({ equation, initial: "exp(-((x - 4)/0.3)^2)", boundary: "u_x = 0", window: 1, time: 3 });
    expect(warnings.join()).toMatch(/no correct digit/);
  });
});

test("a faint ripple between walls is not damped away", () => {
  const problem = { equation: "i*u_t = -u_xx", initial: "1 + 2e-4*cos(40*pi*x)", time: 0.5, ...CLOSED };
  expectValue(problem, [0, 0.5], 1 + 2e-4 * Math.cos(800 * PI * PI), { tolerance: 1e-5 });
});

describe("derived numbers hold", () => {
  test("with h given, a jump in a coefficient keeps the second order", () => {
    const equation = "i*u_t = -u_xx + 30*(x > 10)*(x < 10.5)*u";
    const problem = { equation, initial: "exp(-(x - 6)^2 + 5*i*x)", boundary: "u = 0", window: 20, time: 0.8 };
    const passed = (options) => solve(problem, { times: [0.8], ...options }).integral("abs(u)^2", 0.8, [11, 20]).re;
    const exact = passed({ method: "radau" });
    const [coarse, fine] = [0.08, 0.04].map((h) => Math.abs(passed({ h, dt: 1e-3 }) / exact - 1));
    expect(fine).toBeLessThan(Math.min(1e-3, coarse / 3.5));
  });

  test("or else it warns", () => {
    const problem = { equation: "u_t + u_x + (x > 1)*u = 0", initial: 0, boundary: "u = t^4", window: 2, time: 1 };
    const warningsOf = (equation) => solve({ ...problem, equation }, { h: 0.02, dt: 0.005 }).warnings.join();
    expect(warningsOf(problem.equation)).toBe("");
    expect(warningsOf("u_t + u_x + (x > t)*u = 0")).toMatch(/only in proportion to h/);
  });

  test("a short pulse at a large time", () => {
    const equation = "u_t = u_xx + exp(-((1700000004 - t)/0.01)^2)/0.01";
    expectValue({ equation, initial: 1, time: [1700000000, 1700000010], ...CLOSED }, [0.5, 1700000010], 1 + sqrt(PI));
  });

  test.each([
    [">", 1],
    [">=", 3],
    ["<", 1],
    ["<=", 3],
  ])("u %s 2 has its usual value where u rests at 2", (sign, exact) => {
    const equation = ["u_t = u_xx", `v_t = v_xx + if(u ${sign} 2, 1, 0)`];
    const ends = ["u_x = 0", "v_x = 0"];
    const problem = { equation, initial: { u: 2, v: 1 }, boundary: ends, right: ends, window: 1, time: 2 };
    expectValue(problem, [0.5, 2], exact, { field: "v" });
  });

  test("a comparison with a value that a condition holds", () => {
    const problem = {
      equation: "u_t = u_xx",
      odes: "v_t = (u(0, t) >= 0)",
      initial: { u: 0, v: 0 },
      boundary: "u = -step(t - 0.3)",
      window: 1,
      time: 1,
    };
    expectValue(problem, [0, 1], 0.3, { field: "v" });
  });

  test("an early event is found to its own accuracy", () => {
    // u = erfc(x/2√t), and erfc(1) = 0.157299207050285.
    const problem = { equation: "u_t = u_xx", initial: 0, boundary: "u = 1", window: 1, time: 100 };
    const { t, warnings } = solve(problem, { until: "u(0.002, t) = 0.157299207050285", tolerance: 1e-6 });
    expect(warnings).toEqual([]);
    expect(t).toHaveLength(2);
    expect(Math.abs(t[1] / 1e-6 - 1)).toBeLessThan(1e-5);
  });

  test("a condition that holds at the start is named", () => {
    const { warnings } = solve({ equation: "u_t = u_xx", initial: 1, time: 1, ...CLOSED }, { until: "u(0.5, t) > 0" });
    expect(warnings.join()).toMatch(/already holds at the start/);
  });
});

describe("a refusal is true", () => {
  test("a thin film that dries out keeps its volume", () => {
    const film = { equation: "h_t + diff(h*h_xxx, x) = 0", boundary: ["h_x = 0", "h_xxx = 0"], window: 2, time: 0.01 };
    // Smyth and Hill's drop: h = (1 − x²/s²)²/s, with s⁵ = 1 + 120·t.
    const solution = solve({ ...film, initial: "max(0, 1 - x^2)^2" }, { tolerance: 1e-2 });
    expect(solution.at(0).re).toBeCloseTo(2.2 ** -0.2, 2);
    expect(solution.integral("h").re).toBeCloseTo(8 / 15, 2);
  });

  test("a surface that recombines fast acts as a sink", () => {
    const problem = {
      equation: "u_t = u_xx",
      initial: 0,
      boundary: "u_x = 1e16*u^2",
      right: "u = 1",
      window: 1,
      time: 5,
    };
    expectValue(problem, [0.3, 5], 0.3, { scale: 1 });
  });

  test("a flow that turns inward needs a condition", () => {
    const error = errorOf(() => solve({ equation: "u_t + u*u_x = 1", initial: "x - 1", window: 4, time: 3 }));
    expect(error.message).toMatch(/The flow has turned, and enters at x = 0.*Give a condition/);
  });

  test("data that the window never hears are no failure", () => {
    const problem = { equation: "u_t = 0.01*u_xx", initial: "step(x - 4)", boundary: "u_x = 0", window: 2, time: 1 };
    expect(Math.abs(solve(problem).at(2).re)).toBeLessThan(1e-10);
  });

  test("a layer that starts with no width is no blow-up", () => {
    // Under u = √t, the flux at the wall is −√π/2.
    const problem = { equation: "u_t = u_xx", initial: 0, boundary: "u = 3*sqrt(t)", window: 2, time: 1 };
    const solution = solve(problem, { tolerance: 1e-8 });
    expect(solution.warnings).toEqual([]);
    expect(solution.at(0, 1, "u_x").re).toBeCloseTo(-1.5 * sqrt(PI), 5);
  });

  test.each(["u = 0", "v = 0"])("a wave may be written as a system, with %s at its ends", (end) => {
    const initial = { u: "sin(pi*x)", v: "pi*sin(pi*x)" };
    const problem = {
      equation: ["2*u_t = v", "v_t = 2*u_xx"],
      initial,
      boundary: end,
      right: end,
      window: 1,
      time: 0.7,
    };
    const [cos, sin] = [Math.cos(0.7 * PI), Math.sin(0.7 * PI)];
    expectValue(problem, [0.5, 0.7], cos + sin / 2, { scale: 1, tolerance: 1e-5 });
    expectValue(problem, [0.5, 0.7], PI * (cos - 2 * sin), { scale: 7, tolerance: 1e-5, field: "v" });
  });

  // Neumann's solution: the front is at 2λ√t, and each side is an error function. The latent heat is L.
  test.each([
    ["diff(u + 2*step(u), t) = u_xx", 1, 2],
    ["u_t = diff(if(u < 0, 3, 1)*u_x, x)", 3, 0],
  ])("a field may switch what is differentiated: %s", (equation, k, L) => {
    const erf = (z) => 1 - erfc(z);
    const cold = (z) => (sqrt(k) * exp((-z * z) / k)) / erf(z / sqrt(k));
    const front = rootOf((z) => L * z * sqrt(PI) + (0.5 * exp(-z * z)) / erfc(z) - cold(z), 0.01, 3);
    const problem = { equation, initial: 0.5, boundary: "u = -1", window: 2, time: 1 };
    const exact = erf(0.15 / sqrt(k)) / erf(front / sqrt(k)) - 1;
    expectValue(problem, [0.3, 1], exact, { scale: 1, tolerance: 1e-3 });
    expect(errorOf(() => solve(problem, { method: "strang" })).message).toMatch(/a switch stands inside diff/);
  });

  test("growth from a wall that rises from zero is no blow-up", () => {
    const problem = { equation: "u_t = u_xx + 40*u*(1 - u)", initial: 0, boundary: "u = t", window: 1, time: 0.6 };
    const even = solve(problem, { method: "adams", h: 0.01, dt: 5e-5, length: 12, times: [0.6] });
    expectValue(problem, [0.5, 0.6], even.at(0.5, 0.6).re, { tolerance: 1e-5, scale: 1 });
  });
});

describe("limits hold", () => {
  const heat = { equation: "u_t = u_xx", initial: 0, boundary: "u = t", window: 1, time: 1 };
  const many = Array.from({ length: 50000 }, (_, j) => (j + 1) / 50000);

  test.each([
    ["places by times", { places: many, times: many }],
    ["a tiny h with radau", { method: "radau", h: 1e-6 }],
  ])("%s are refused", (_, options) => {
    expect(errorOf(() => solve(heat, options)).code).toBe("limit");
  });

  test("maxWork bounds the first runs too", () => {
    const problem = { equation: "i*u_t = -u_xx", initial: "cos(200*pi*x)", time: 1, ...CLOSED };
    expect(errorOf(() => solve(problem, { maxWork: 1e6 })).code).toBe("work-limit");
  });

  test("no two columns of a CSV share a name", () => {
    const dated = { ...heat, equation: "date_t = date_xx", boundary: "date = t", timeUnit: "d", start: "2020-01-01" };
    expect(toCsv(solve(dated, { times: [1] })).split("\n")[0]).toBe("t,x,date,date_");
  });
});

test.each([
  ["a coefficient whose slope is next to nothing", 21672],
  ["a condition that only a needlessly fine run fails to meet", 22802],
])("a problem with %s is not refused", (_, seed) => {
  const { error, tolerance } = judgeHonest(seed);
  expect(error).toBeLessThan(tolerance);
});

test.each([
  ["a term q_xxt under a mixed condition, at a small tolerance", 104, "diffusion"],
  ["a fourth derivative whose errors do not fall in the first refinement", 271, "fourth order"],
])("a problem with %s meets its tolerance", (_, seed, kind) => {
  expectHonest(judgeDraw(seed, kind, GRAMMAR));
});

test("a long step does not end on the foot of an impulse", () => {
  expectHonest(judgeHonest(70_605));
});

test.each([1e-6, 5e-7, 1e-7])("a flux condition beside a steep coefficient meets %d", (tolerance) => {
  const exact = "2 + exp(-1.6*x)*cos(t)/2";
  const flux = (q) => `diff((1 + 0.7*tanh(7*(x - 2.9)))*diff(diff(diff(${q}, x), x), x), x)`;
  const problem = {
    equation: `u_t + ${flux("u")} = diff(${exact}, t) + ${flux(exact)}`,
    initial: exact,
    boundary: [`u = ${exact}`, `u_x = diff(${exact}, x)`],
    right: [`u_x = diff(${exact}, x)`, `u_xxx = diff(diff(diff(${exact}, x), x), x)`],
    window: 3,
    time: 4.5,
  };
  expectValue(problem, [3, 4.5], 2 + (exp(-4.8) * Math.cos(4.5)) / 2, { scale: 2.5, tolerance });
});

test("the estimate covers rounding in a fourth derivative on the even mesh", () => {
  const { error, estimate } = judgeDraw(354, "fourth order", GRAMMAR);
  expect(error).toBeLessThanOrEqual(estimate);
});

test.each([1e-4, 1e-6, 3e-7])("a rate constant that sweeps through 17 decades is followed to %d", (tolerance) => {
  const [D, f, sweep] = [1e-9, 38.92, 0.1];
  const electrode = {
    equation: ["a_t = D*a_xx", "b_t = D*b_xx"],
    initial: { a: 1, b: 0 },
    boundary: ["D*a_x = rate", "D*b_x = -rate"],
    parameters: { D, f, sweep },
    definitions: { E: "sweep*(abs(t - 20) - 10)", rate: "0.01*(a*exp(-f*E/2) - b*exp(f*E/2))" },
    window: 5e-4,
    time: 40,
  };
  const times = Array.from({ length: 2001 }, (_, j) => j / 50);
  const solution = solve(electrode, { tolerance, times });
  expect(solution.warnings).toEqual([]);
  expect(solution.stats.runs).toBeLessThanOrEqual(4);
  // The peak of a reversible wave, after Randles and Ševčík.
  const peak = Math.max(...times.map((t) => D * solution.at(0, t, "a_x").re));
  expect(peak / sqrt(D * f * sweep)).toBeCloseTo(0.4463, 2);
});

test("a breakdown that comes later on each finer run is not blamed on the equation", () => {
  // The exact solution of this film stays above 1, but it is unstable, and the runs' errors grow until they reach zero.
  const { problem, options } = drawProblem(84934, undefined, GRAMMAR);
  const error = errorOf(() => solve(problem, options));
  expect(error.code).toBe("unstable");
  expect(error.message).toMatch(/Each finer run got further.*earlier time/);
  expect(solve({ ...problem, time: 3 }, { tolerance: options.tolerance }).warnings).toEqual([]);
});

test("a fourth derivative whose finer run errs more than the one before is not trusted", () => {
  const { error, estimate, tolerance } = judgeHonest(90224);
  expect(error).toBeLessThanOrEqual(Math.min(estimate, tolerance));
});
