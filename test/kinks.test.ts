// Kinks, cusps and switches that a run may pass over: the answers are right, and take few steps.
import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { erfc, expectWithin, heat, integrate, rootOf } from "./helpers.js";

/** Barenblatt's solution of u_t = (|u_x|^m·u_x)_x. */
function spreading(m) {
  const [k, power] = [1 / (2 * m + 2), (m + 2) / (m + 1)];
  const c = (m / (m + 2)) * k ** (1 / (m + 1));
  return {
    problem: {
      equation: `u_t = diff(abs(u_x)^${m}*u_x, x)`,
      initial: `max(1 - ${c}*x^${power}, 0)^${(m + 1) / m}`,
      boundary: "u_x = 0",
      window: 6,
      time: [1, 5],
    },
    exact: (x, t) => t ** -k * Math.max(1 - c * (x * t ** -k) ** power, 0) ** ((m + 1) / m),
  };
}

test.each([
  [0.5, 1e-3, 2000],
  [1, 1e-5, 400],
  [2, 1e-4, 1000],
])("a flux that goes as the slope to the power 1 + %d has Barenblatt's solution", (m, tolerance, mostSteps) => {
  const { problem, exact } = spreading(m);
  expect(expectWithin(problem, { tolerance, times: [3, 5] }, exact).stats.steps).toBeLessThan(mostSteps);
});

test.each([0.5, 0.05])("a box of latent heat that is %d wide starts by similarity, and keeps its moment", (width) => {
  const solution = solve({
    equation: "C*T_t = 2*T_xx",
    definitions: { C: "if(T < -w, 2, if(T < 0, 100/w, 3))" },
    parameters: { w: width },
    initial: 4,
    boundary: "T = -10",
    window: 12,
    time: 1,
  });
  // The heat H that has been lost obeys d/dt ∫x·H dx = K·ΔT, whatever the capacity.
  const lost = (T) =>
    3 * (4 - Math.max(T, 0)) + 100 * Math.min(1, Math.max(0, -T / width)) + 2 * Math.max(0, -width - T);
  expect(integrate((x) => x * lost(solution.at(x, 1).re), 0, 12, 100_000) / 28).toBeCloseTo(1, 4);
  expect(solution.warnings).toEqual([]);
  expect(solution.stats.steps).toBeLessThan(40);
});

test("a shock tube has the states of its Riemann problem, and warns of its shock", () => {
  const solution = solve(
    {
      equation: ["r_t + m_x = 0", "m_t + diff(m^2/r + p, x) = 0", "E_t + diff((E + p)*m/r, x) = 0"],
      definitions: { p: "0.4*(E - m^2/(2*r))" },
      initial: { r: "if(x < 0.5, 1, 0.125)", m: 0, E: "if(x < 0.5, 2.5, 0.25)" },
      boundary: "m = 0",
      right: "m = 0",
      window: 1,
      time: 0.2,
    },
    { tolerance: 1e-3, times: [0.2] },
  );
  // The exact densities and pressure beside the contact.
  expect([solution.at(0.58, 0.2, "r").re, solution.at(0.77, 0.2, "r").re, solution.at(0.77, 0.2, "p").re]).toEqual(
    [0.42632, 0.26557, 0.30313].map((value) => expect.closeTo(value, 3)),
  );
  expect(solution.warnings.join()).toContain("shock");
});

test("a power-law flux from a wall that jumps has its similarity solution", () => {
  const front = Math.cbrt(18);
  const exact = (x, t) => {
    const eta = Math.min(front, x / Math.cbrt(t));
    return 1 - (front ** 2 * eta - eta ** 3 / 3) / 12;
  };
  const problem = heat({ equation: "q_t = diff(abs(q_x)*q_x, x)", boundary: "q = 1", window: 4 });
  expect(expectWithin(problem, { tolerance: 1e-4 }, exact).stats.steps).toBeLessThan(400);
});

test("under a power-law flux a peak sinks as it does at a wall", () => {
  const problem = heat({ equation: "q_t = diff(abs(q_x)*q_x, x)", initial: "sin(pi*x)", time: 0.2 });
  const half = solve({ ...problem, window: 0.5, right: "q_x = 0" }, { tolerance: 1e-5 });
  const mirrored = (x, t) => half.at(Math.min(x, 1 - x), t);
  const whole = expectWithin({ ...problem, window: 1, right: "q = 0" }, { tolerance: 1e-4 }, mirrored);
  expect(whole.stats.steps).toBeLessThan(600);
});

test.each([
  "(1 + 0.5*c^(-0.5))*c_t = 0.1*c_xx - c_x",
  "c_t = (0.1*c_xx - c_x)/(1 + 0.5/sqrt(c))",
  "diff(c + sqrt(c), t) = 0.1*c_xx - c_x",
])("with Freundlich's isotherm, a clean column holds what flows in: %s", (equation) => {
  const problem = { equation, initial: 0, boundary: "c - 0.1*c_x = 1", window: 3, time: 1 };
  const solution = solve(problem, { tolerance: 1e-4, times: [1] });
  const held = (c) => c + Math.sqrt(Math.max(0, c));
  expect(integrate((x) => held(solution.at(x, 1).re), 0, 3)).toBeCloseTo(1, 2);
  expect(solution.warnings).toEqual([]);
});

test("a shear-thinning fluid between plates reaches its steady profile", () => {
  const problem = heat({ equation: "q_t = diff(abs(q_x)^(-0.4)*q_x, x) + 1", right: "q = 0", window: 1, time: 2 });
  const exact = (x) => (3 / 8) * (0.5 ** (8 / 3) - Math.abs(x - 0.5) ** (8 / 3));
  expectWithin(problem, { tolerance: 1e-3, times: [2] }, exact, exact(0.5));
});

test("under fast diffusion from nothing, the first moment grows at the rate ∫D dq", () => {
  const solution = solve(heat({ equation: "q_t = diff(q^(-0.25)*q_x, x)", boundary: "q = 1", window: 200 }));
  expect(solution.integral("x*q", 1).re).toBeCloseTo(4 / 3, 3);
  expect(solution.warnings).toEqual([]);
});

test("a porous front from an earlier jump is followed through a later one", () => {
  const problem = heat({ equation: "q_t = diff(q*q_x, x)", boundary: "q = if(t < 1, 2, 0.5)", window: 5, time: 3 });
  const solution = solve(problem, { tolerance: 1e-4 });
  expect(solution.integral("x*q", 3).re).toBeCloseTo(2.25, 3);
  expect(solution.stats.steps).toBeLessThan(2000);
});

test("a conductivity that switches with the field has Neumann's solution, in few steps", () => {
  const erf = (z) => 1 - erfc(z);
  // The fluxes on the two sides of the front at 2λ√t are equal.
  const lambda = rootOf(
    (z) => Math.exp(-z * z) / erfc(z) - (Math.SQRT2 * Math.exp((-z * z) / 2)) / erf(z / Math.SQRT2),
    0.1,
    2,
  );
  const exact = (x, t) => {
    const z = x / Math.sqrt(4 * t);
    return z < lambda ? erf(z / Math.SQRT2) / erf(lambda / Math.SQRT2) - 1 : 1 - erfc(z) / erfc(lambda);
  };
  const problem = heat({ equation: "q_t = diff(if(q < 0, 2, 1)*q_x, x)", initial: 1, boundary: "q = -1", window: 3 });
  expect(expectWithin(problem, { tolerance: 1e-5, times: [0.01, 0.3, 1] }, exact).stats.steps).toBeLessThan(300);
});

test.each([
  ["max(0, 1 - abs(z))", 0.08532, 0.007541, 1e-7],
  ["max(0, 1 - abs(z))", 0.42, 0.092, 1e-7],
  ["if(abs(z) < 0.5, 1, 0)", 0.12, 0.02, 3e-5],
  ["if(abs(z) < 0.5, 1, 0)", 0.43, 0.032, 1e-7],
])("a source %s that a whole region sets off at %d puts in all of its mass", (pulse, centre, width, tolerance) => {
  const problem = {
    equation: ["q_t = q_xx + pulse/width", "v_t = v_xx + 1"],
    definitions: { z: "(v - centre)/width", pulse },
    parameters: { centre, width },
    initial: { q: 1, v: 0 },
    boundary: ["q_x = 0", "v_x = 0"],
    right: ["q_x = 0", "v_x = 0"],
    window: 1,
    time: 1,
  };
  expectWithin(problem, { tolerance, times: [1], method: "radau" }, () => 2, 2, "q");
});

test("a pulse that is narrow only beside the whole range of its clock is met", () => {
  const problem = {
    equation: "q_t = q_xx + max(0, 1 - abs((v - 0.08532)/0.007541))/0.007541",
    odes: "v_t = 1",
    initial: { q: 1, v: 0 },
    boundary: "q_x = 0",
    right: "q_x = 0",
    window: 1,
    time: 1,
  };
  expectWithin(problem, { tolerance: 1.094e-7, times: [0.109, 0.1655, 1] }, () => 2, 2, "q");
});

test("runs that are too coarse for a strong drive are not taken for chaos", () => {
  const solution = solve(
    {
      equation: "i*q_t + q_xx + 2*abs(q)^2*q = 0",
      initial: 0,
      boundary: "q = 2*tanh(t)^2*exp(i*t)",
      window: 20,
      time: 10,
    },
    { tolerance: 1e-2 },
  );
  expect(solution.warnings).toEqual([]);
});

test("nor are they when the even mesh has lost the solution, which then goes to the moving one at once", () => {
  const problem = { equation: "i*q_t + q_xx + 2*abs(q)^2*q = 0", initial: 0, boundary: "q = 2*sin(t)^5", window: 10 };
  const solution = solve({ ...problem, time: 6 }, { tolerance: 1e-4 });
  expect(solution.warnings).toEqual([]);
  expect(solution.stats.runs).toBeLessThan(5);
});

test("a faint ripple that the first run drops is not half kept by the second", () => {
  const [height, k, c] = [2e-5, 8 * Math.PI, 101.54];
  const initial = { q: `1 + ${height}*cos(8*pi*x)`, q_t: 0 };
  const problem = {
    equation: `q_tt = ${c}^2*q_xx`,
    initial,
    boundary: "q_x = 0",
    right: "q_x = 0",
    window: 1,
    time: 1,
  };
  const exact = (x, t) => 1 + height * Math.cos(k * x) * Math.cos(c * k * t);
  expectWithin(problem, { tolerance: 9.3e-6, times: [0.292, 0.8754, 1] }, exact);
});

test("nodes slow down with a porous front, so that its steps stay long", () => {
  const problem = heat({ equation: "q_t = diff(q*q_x, x)", initial: "max(1 - x^2/6, 0)", boundary: "q_x = 0" });
  const exact = (x, t) => Math.max(t ** (-1 / 3) - (x * x) / (6 * t), 0);
  const solution = expectWithin({ ...problem, window: 5, time: [1, 5] }, { times: [3, 5] }, exact);
  expect(solution.stats.steps).toBeLessThan(400);
});

test("Freundlich's isotherm meets the default tolerance after a jump at the inlet", () => {
  const problem = heat({ equation: "diff(q + 2*q^0.7, t) = 0.05*q_xx - q_x", boundary: "q = 1", time: 3 });
  const solution = solve(problem);
  expect(solution.warnings).toEqual([]);
  // With the weight 1 − exp(−20x), what the column holds grows at the rate q(0) = 1.
  const held = (x, q) => -Math.expm1(-20 * x) * (q + 2 * Math.max(0, q) ** 0.7);
  expect(integrate((x) => held(x, solution.at(x, 0.3).re), 0, 1, 4000)).toBeCloseTo(0.3, 5);
});
