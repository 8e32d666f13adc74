// Values that jump at a wall: the self-similar start, and the steps in log t.
import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { boltzmannLayer } from "../src/policies/boltzmann.js";
import { clockFor, lengthAtPace } from "../src/integrator/clock.js";
import { seededRandom } from "./families.js";
import { expectWithin, heat, integrate, rootOf } from "./helpers.js";
import { fluxLayer, layer } from "./layers.js";
import { erfc } from "./rough.js";

/** Under a value that rises as t. */
const riseLayer = (x, t) => t * layer(x, t) - (x / 2) * fluxLayer(x, t);
const sum = (count, term) => Array.from({ length: count }, (_, n) => term(n)).reduce((a, b) => a + b);

test.each([undefined, 0.4, 0.5])("a clock's rates are those of its time and its shift, at the power %s", (power) => {
  const [clock, theta, h] = [clockFor(2, 30, power), 0.7, 1e-5];
  const slopeOf = (f) => (f(theta + h) - f(theta - h)) / (2 * h);
  expect(clock.elapsedAt(1)).toBeCloseTo(32, 12);
  expect(clock.partAt(clock.elapsedAt(theta))).toBeCloseTo(theta, 12);
  expect(slopeOf((at) => clock.elapsedAt(at))).toBeCloseTo(clock.paceAt(theta), 6);
  expect(slopeOf((at) => clock.shiftAt(at))).toBeCloseTo(clock.paceAt(theta) * clock.speedAt(theta), 6);
  expect(lengthAtPace(2, clock.paceAt(0), power)).toBeCloseTo(30, 12);
});

test.each([1e-4, 1e-7, 1e-9])("a nonlinear layer is crossed in a few steps, at a tolerance of %s", (tolerance) => {
  // exp(2q) obeys the heat equation.
  const exact = (x, t) => Math.log1p(Math.expm1(2) * layer(x, t)) / 2;
  const problem = heat({ equation: "q_t = q_xx + 2*q_x^2", boundary: "q = 1", window: 5 });
  expect(expectWithin(problem, { tolerance, times: [1] }, exact).stats.steps).toBeLessThan(20);
});

test("times stored within steps in log t are right, and the first is the state before the jump", () => {
  const solution = expectWithin(heat({ boundary: "q = 1" }), { tolerance: 1e-7 }, layer);
  expect([0, 1e-6, 1e-3].map((x) => solution.at(x, 0).re)).toEqual([0, 0, 0]);
});

test("a condition so nonlinear that the first guess is far off does not loosen the tolerance", () => {
  const size = Math.log(30);
  expectWithin(heat({ boundary: "exp(q) = 30" }), { times: [1] }, (x, t) => size * layer(x, t), size);
});

test("an event is found within a step in log t", () => {
  const solution = solve(heat({ boundary: "q = 1" }), { until: "q(0.1, t) = 0.5" });
  expect(solution.t.at(-1) / rootOf((t) => layer(0.1, t) - 0.5, 1e-4, 1)).toBeCloseTo(1, 5);
});

test("diffusion that fills the domain in the first moment keeps the mass of an insulated field", () => {
  const problem = {
    equation: ["a_t = 1e7*a_xx", "b_t = 1e7*b_xx + a"],
    initial: { a: 0, b: 1 },
    boundary: ["a = 1", "b_x = 0"],
    right: ["a_x = 0", "b_x = 0"],
    window: 1,
    time: 1,
  };
  expectWithin(problem, { tolerance: 1e-5, times: [1] }, () => 2, 2, "b");
});

test("a fixed step is kept to after a jump in the initial data", () => {
  const solution = solve(heat({ initial: "step(x - 1)", window: 3, time: 0.01 }), {
    method: "radau",
    dt: 1e-4,
    times: [0.01],
  });
  expect(solution.stats.steps).toBe(100);
  expect(solution.at(1.1, 0.01).re).toBeCloseTo(1 - layer(0.1, 0.01) / 2, 4);
});

test("two walls jump, over a state that changes too", () => {
  const images = (x, t) => sum(6, (n) => layer(2 * n + x, t, 0.1) - layer(2 * n + 2 - x, t, 0.1));
  const exact = (x, t) =>
    images(x, t) - 0.5 * images(1 - x, t) + Math.exp(-0.1 * Math.PI ** 2 * t) * Math.sin(Math.PI * x);
  const problem = { equation: "q_t = 0.1*q_xx", initial: "sin(pi*x)", boundary: "q = 1", right: "q = -0.5" };
  expectWithin({ ...problem, window: 1, time: 1 }, { tolerance: 1e-7, times: [0.003, 0.1, 1] }, exact);
});

test("later jumps each make their own layer", () => {
  const exact = (x, t) => layer(x, t - 0.3) - 0.5 * layer(x, t - 0.6) + 0.02 * layer(x, t - 0.8);
  const problem = heat({ boundary: "q = step(t - 0.3) - 0.5*step(t - 0.6) + 0.02*step(t - 0.8)" });
  expectWithin(problem, { tolerance: 1e-6, times: [0.31, 0.7, 1] }, exact);
});

test("jumps in the initial data spread on both sides, also where two materials meet", () => {
  const options = { tolerance: 1e-6, times: [1e-3, 0.01] };
  const box = (x, t) => (layer(x - 2, t) - layer(x - 1, t)) / 2;
  const ofBox = expectWithin(heat({ initial: "step(x - 1)*step(2 - x)", window: 3 }), options, box);
  // The effusivities are 1 and ½, so the contact holds ⅔.
  const contact = (x, t) => (x < 1 ? 1 - layer(1 - x, t) / 3 : (2 / 3) * layer(x - 1, t, 0.25));
  const problem = { equation: "q_t = diff(if(x < 1, 1, 0.25)*q_x, x)", initial: "step(1 - x)", boundary: "q = 1" };
  const ofContact = expectWithin(heat(problem), options, contact);
  expect(Math.max(ofBox.stats.steps, ofContact.stats.steps)).toBeLessThan(90);
});

test("a fast source far from the layer is not lost in long steps", () => {
  const problem = heat({ equation: "q_t = q_xx + 30*sin(300*t)", boundary: "q = 1", window: 8, time: 0.5 });
  for (const tolerance of [1e-5, 1.3e-5, 3e-6]) {
    const far = solve(problem, { tolerance, times: [0.5] }).at(8, 0.5).re;
    expect(Math.abs(far - (1 - Math.cos(150)) / 10)).toBeLessThan(tolerance / 3);
  }
});

test.each([1, 2, 3, 4])("neighbouring layers in nonlinear diffusion keep their mass, seed %i", (seed) => {
  const random = seededRandom(seed);
  const [width, rise, tolerance] = [0.05 + 0.4 * random(), 15 * random(), 10 ** (-5 - 2 * random())];
  const problem = heat({
    equation: `q_t = diff(0.1*(1 + ${rise}*q^2)*q_x, x)`,
    initial: `step(x - 0.3)*step(${0.3 + width} - x)`,
    boundary: "q_x = 0",
    right: "q_x = 0",
    window: 1,
  });
  const mass = solve(problem, { tolerance, times: [1] }).integral("q", 1).re;
  expect(Math.abs(mass - width)).toBeLessThan(tolerance / 5);
});

test("a diffusivity that rises 150-fold takes in what its flux brings", () => {
  // The first moment of q grows at the rate ∫D dq, whatever the shape of the layer.
  const solution = solve(heat({ equation: "q_t = diff(exp(5*q)*q_x, x)", boundary: "q = 1", window: 12, time: 0.1 }));
  expect(solution.integral("x*q", 0.1).re / ((0.1 * Math.expm1(5)) / 5)).toBeCloseTo(1, 5);
});

test("Boltzmann's layer is erfc for a constant diffusivity, and has the right moment for a rising one", () => {
  const plain = boltzmannLayer(() => [2, 0.5]);
  for (const eta of [0, 0.01, 0.5, 1, 2, 4]) expect(plain(eta)).toBeCloseTo(erfc(eta), 4);
  // Whatever K is, ∫η·s dη = ∫K ds.
  const steep = boltzmannLayer((level) => [1, Math.exp(6 * level)]);
  expect(integrate((eta) => eta * steep(eta), 0, 30, 20_000) / (Math.expm1(6) / 6)).toBeCloseTo(1, 2);
  expect(boltzmannLayer((level) => [1, 0.5 - level])).toBeUndefined();
});

test("a very fast reaction has the front of an instant one, on both sides", () => {
  const balance = (front) =>
    (2 * Math.exp(-(front ** 2))) / (1 - erfc(front)) -
    (Math.sqrt(0.5) * Math.exp(-2 * front ** 2)) / erfc(front * Math.SQRT2);
  const front = rootOf((at) => -balance(at), 0.1, 2);
  const solution = solve(
    {
      equation: ["a_t = a_xx - 1e8*a*b", "b_t = 0.5*b_xx - 1e8*a*b"],
      initial: { a: 0, b: 1 },
      boundary: ["a = 2", "b_x = 0"],
      window: 2,
      time: 0.25,
    },
    { tolerance: 1e-5, times: [0.25] },
  );
  expect(solution.at(0.3, 0.25, "a").re).toBeCloseTo(2 - (2 * (1 - erfc(0.3))) / (1 - erfc(front)), 4);
  expect(solution.at(1, 0.25, "b").re).toBeCloseTo(1 - erfc(Math.SQRT2) / erfc(front * Math.SQRT2), 4);
});

test("kinetics that are over in the first moment are not leapt", () => {
  // dc/db = −1/(1 + b), so c ends at log 2. One implicit step over it all would give 1.
  const problem = {
    equation: ["a_t = a_xx", "b_t = b_xx - 1e10*b*(1 + b)", "c_t = c_xx + 1e10*b"],
    initial: { a: 0, b: 1, c: 0 },
    boundary: ["a = 1", "b_x = 0", "c_x = 0"],
    window: 2,
    time: 1,
  };
  expectWithin(problem, { tolerance: 1e-5, times: [1] }, () => Math.LN2, Math.LN2, "c");
});

test("a layer that a flux drives, beside one that is self-similar, keeps its mass", () => {
  const problem = {
    equation: ["a_t = a_xx", "b_t = b_xx"],
    initial: { a: 0, b: 0 },
    boundary: ["a = 1", "b_x = -a"],
    window: 3,
    time: 1,
  };
  expectWithin(problem, { tolerance: 1e-6, times: [1] }, fluxLayer, fluxLayer(0, 1), "b");
});

test("nodes are spared where the fields are level", () => {
  const solution = expectWithin(heat({ boundary: "q = 1", window: 1000 }), { times: [1] }, layer);
  const beyond = solution.mesh(1).filter((x) => x > 20);
  expect(beyond.length).toBeLessThan(28);
  expect(Math.abs(solution.at(1.5, 1).re - layer(1.5, 1))).toBeLessThan(1e-6);
});

test.each([
  ["a jump", { right: "q = step(t - 0.5)" }, (x, t) => layer(20 - x, t - 0.5)],
  ["a flux", { right: "q_x = step(t - 0.5)" }, (x, t) => fluxLayer(20 - x, t - 0.5)],
  ["a rise", { right: "q = t" }, (x, t) => riseLayer(20 - x, t)],
])("%s at the right end is resolved where the fields were level", (_, more, ofRight) => {
  const problem = heat({ boundary: "q = 1", window: 20, ...more });
  expectWithin(problem, { times: [0.4, 0.51, 1] }, (x, t) => layer(x, t) + ofRight(x, t));
});

test("a level state that a source lifts makes its layer at the right end", () => {
  const problem = heat({ equation: "q_t = q_xx + 1", boundary: "q = 1 + t", right: "q = 0", window: 20 });
  expectWithin(problem, { times: [0.01, 1] }, (x, t) => t + layer(x, t) - riseLayer(20 - x, t), 2);
});

test("the last step in log t leaves nothing of Newton's method at the wall", () => {
  const problem = heat({
    equation: "(1 + 2*q^2)*q_t = diff(0.18*exp(0.66*q)*q_x, x) - 1.56*q_x",
    boundary: "q = 0.844",
    window: 1,
    time: 0.33,
    // An output is checked by a second run, which is ten times finer than the tolerance asks.
    outputs: { middle: "q(0.5, t)" },
  });
  const nearWall = (tolerance) => {
    const solution = solve(problem, { tolerance, times: [0.33] });
    return [0.002, 0.005, 0.01, 0.02].map((x) => solution.at(x, 0.33).re);
  };
  const fine = nearWall(1e-10);
  for (const tolerance of [2e-7, 3e-7, 4e-7, 6e-7, 1e-6, 2e-6])
    nearWall(tolerance).forEach((value, j) => expect(Math.abs(value - fine[j])).toBeLessThan(tolerance / 20));
});

test.each([1e-5, 1e-8])("a box under a nonlinear capacity keeps its mass, at a tolerance of %s", (tolerance) => {
  const problem = heat({
    equation: "diff(q + q^3, t) = 0.5*q_xx",
    initial: "step(x - 0.3)*step(0.4 - x)",
    boundary: "q_x = 0",
    right: "q_x = 0",
    window: 1,
  });
  const solution = solve(problem, { tolerance, times: [1] });
  expect(Math.abs(solution.integral("q + q^3", 1).re - 0.2)).toBeLessThan(tolerance / 5);
  expect(solution.stats.runs).toBe(2);
});

test("a field without time keeps its digits on the thin cells of a jump", () => {
  const problem = heat({
    equation: ["u_t = u_xx", "0 = v_xx - v + u"],
    initial: { u: 1 },
    boundary: ["u = 2", "v_x = 0"],
    window: 5,
  });
  const solution = solve(problem, { tolerance: 1e-10, times: [0.01, 1] });
  expect(solution.warnings).toEqual([]);
  for (const x of [0, 0.5, 2]) {
    const source = (y) => (layer(y, 1) * (Math.exp(-Math.abs(x - y)) + Math.exp(-x - y))) / 2;
    const exact = 1 + integrate(source, 0, x) + integrate(source, x, 12);
    expect(Math.abs(solution.at(x, 1, "v").re - exact)).toBeLessThan(1e-10);
  }
});
