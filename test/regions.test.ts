import { expect, test } from "vitest";
import { readResult } from "../src/files/results.js";
import { fromJson, solve, toJson } from "../src/index.js";
import { erfc, errorOf, expectWithin, integrate, maxError, rootOf } from "./helpers.js";

const CLOSED = {
  equation: "c_t = c_xx",
  initial: "if(x < 0.5, 1, 0)",
  boundary: "c_x = 0",
  right: "c_x = 0",
  window: 1,
  time: 1,
};
const MELTING = {
  equation: "u_t = u_xx",
  odes: "s_t = -u_x(s, t)",
  initial: { u: 0, s: 0 },
  boundary: "u = 1",
  right: "u = 0",
  window: [0, "s"],
  time: 1,
};
/** In Neumann's solution the front is at this times √t. */
const NEUMANN = 2 * rootOf((z) => z * Math.exp(z * z) * (1 - erfc(z)) - 1 / Math.sqrt(Math.PI), 0, 1);
const THERMOSTAT = {
  equation: "T_t = T_xx",
  parameters: { P: 1 },
  initial: 0,
  boundary: "-T_x = P",
  right: "T = 0",
  events: [
    { when: "T(0.5, t) > 0.3", set: { P: 0 } },
    { when: "T(0.5, t) < 0.2", set: { P: 1 } },
  ],
  window: 1,
  time: 1.2,
};

function driftOf(solution, what) {
  const { re } = solution.series(what);
  return Math.max(...re) - Math.min(...re);
}

test.each([
  "c(0.5+, t) = 3*c(0.5-, t)",
  "-c_x(0.5-, t) = 2*(c(0.5-, t) - c(0.5+, t))",
  "c(0.5+, t)*(1 + c(0.5-, t)) = 3*c(0.5-, t)",
])("mass is conserved across %s", (interfaces) => {
  const solution = solve({ ...CLOSED, interfaces });
  expect(driftOf(solution, "integral(c)")).toBeLessThan(1e-6);
  expect(solution.at(0, 0.1, interfaces.replace(/(.*)=(.*)/, "$1 - ($2)")).abs()).toBeLessThan(1e-5);
});

/** Smooth problems with an interface, a front and an event, and the error of a solution of each. */
const ORDERED = {
  "an interface": [
    {
      ...CLOSED,
      initial: "if(x < 0.5, cos(12*x), 2*cos(12*x) - cos(6)*cos(12*x - 6))",
      right: "c = exp(-144*t)*(2*cos(12) - cos(6)^2)",
      time: 0.01,
      interfaces: ["c(0.5+, t) = c(0.5-, t)", "c_x(0.5+, t) = 2*c_x(0.5-, t)"],
    },
    (solution) =>
      maxError(
        solution,
        (x, t) =>
          Math.exp(-144 * t) * (x < 0.5 ? Math.cos(12 * x) : 2 * Math.cos(12 * x) - Math.cos(6) * Math.cos(12 * x - 6)),
      ),
  ],
  "a front": [
    { ...MELTING, initial: { u: "exp(4 - 4*x) - 1", s: 1 }, boundary: "u = exp(4 + 16*t) - 1", time: 0.2 },
    (solution) => Math.abs(solution.at(0.5, 0.2, "u").re / (Math.exp(5.2) - 1) - 1),
  ],
  "an event": [
    { ...CLOSED, initial: "cos(3*pi*x)", time: 0.02, events: [{ when: "c(0, t) < 0.5", set: { c: "2*c" } }] },
    (solution) => Math.abs((solution.events[1].t * 9 * Math.PI ** 2) / Math.log(4) - 1),
  ],
};

test.each(Object.keys(ORDERED))("at %s, the error falls with a high power of the nodes and of the steps", (name) => {
  const [problem, errorIn] = ORDERED[name];
  const [coarse, fine] = [1e-4, 1e-9].map((tolerance) => solve(problem, { tolerance, times: [problem.time] }));
  expect([errorIn(coarse) < 1e-3, errorIn(fine) < 1e-8]).toEqual([true, true]);
  // A method of order p needs 10^(5/p) times the nodes and the steps for five more digits.
  for (const count of ["nodes", "steps"]) expect(fine.stats[count] / coarse.stats[count]).toBeLessThan(10);
});

test("an interface that changes nothing leaves a dispersive wave as it is", () => {
  const wave = { equation: "i*q_t = -q_xx", initial: "exp(-x^2)", domain: "line", window: [-3, 3], time: 0.3 };
  const plain = solve(wave, { tolerance: 1e-8 });
  expectWithin({ ...wave, interfaces: "q(0.4+, t) = q(0.4-, t)" }, { tolerance: 1e-5 }, (x, t) => plain.at(x, t));
});

test("a point source and a spill give the Green's functions", () => {
  const source = solve({ equation: "u_t = u_xx - u + delta(x - 1)", domain: "periodic", window: 4, time: "steady" });
  expect(source.at(1).re).toBeCloseTo(0.5 / Math.tanh(2), 6);
  const spill = solve(
    { equation: "c_t = c_xx", initial: "delta(x - 1)", domain: "line", window: 3, time: 1 },
    { times: [1] },
  );
  expect(maxError(spill, (x) => Math.exp(-((x - 1) ** 2) / 4) / Math.sqrt(4 * Math.PI))).toBeLessThan(1e-6);
});

test("a melt that starts empty follows Neumann's solution, also once saved", () => {
  const solution = solve(MELTING);
  for (const each of [solution, fromJson(toJson(solution))]) {
    expect(each.at(0, 0.25, "s").re).toBeCloseTo(NEUMANN / 2, 5);
    expect(each.at(0.5, 1, "u").re).toBeCloseTo(1 - (1 - erfc(0.25)) / (1 - erfc(NEUMANN / 2)), 5);
  }
});

test("a result saved in format version 4 still opens, with its front, its output and its event", () => {
  const saved = readResult("test/saved/result-v4.json");
  expect(saved.events[0].t).toBeCloseTo((1 / NEUMANN) ** 2, 3);
  expect(saved.at(0, 0.5, "s").re).toBeCloseTo(NEUMANN * Math.sqrt(0.5), 3);
  expect(saved.series("flux").re[0]).toBeCloseTo(1 / Math.sqrt(Math.PI / 2) / (1 - erfc(NEUMANN / 2)), 3);
});

const TWO_PHASES = {
  equation: "T_t = diff(if(x < s, 2, 1)*T_x, x)",
  interfaces: ["T(s-, t) = 0", "T(s+, t) = 0"],
  odes: "s_t = 2*T_x(s-, t) - T_x(s+, t)",
  initial: { T: "x - 0.5", s: 0.5 },
  boundary: "T_x = 0",
  right: "T_x = 0",
  window: 1.5,
  time: 1,
};

test("energy is conserved across a front between two phases", () => {
  const solution = solve(TWO_PHASES);
  expect(driftOf(solution, "integral(T) - s")).toBeLessThan(2e-6);
  expect(driftOf(solution, "s")).toBeGreaterThan(0.1);
});

test("a region that vanishes ends the run with its time and the solution so far", () => {
  const { code, time, solution } = errorOf(() => solve({ ...MELTING, odes: "s_t = -1", initial: { u: 0, s: 0.5 } }));
  expect([code, time, solution.at(0, 0.2, "s").re]).toEqual([
    "vanished",
    expect.closeTo(0.5, 3),
    expect.closeTo(0.3, 4),
  ]);
});

test("an integral in the equation makes the total logistic, and one in a condition renews a population", () => {
  const crowd = solve({
    ...CLOSED,
    equation: "c_t = c_xx + c*(1 - integral(c, x))",
    initial: "0.1 + 0.05*cos(pi*x)",
    time: 2,
  });
  expect(crowd.integral("c").re).toBeCloseTo(1 / (1 + 9 * Math.exp(-2)), 6);
  const ages = {
    equation: "n_t + n_x = -n",
    initial: "exp(-2*x)",
    boundary: "n = 2*integral(n, x)/(1 - exp(-4))",
    right: [],
    window: 2,
    time: 1,
  };
  expectWithin(ages, {}, (x, t) => Math.exp(t - 2 * x), Math.E);
});

test("a thermostat switches when the series of its exact solution says", () => {
  const { events } = solve(THERMOSTAT);
  const modes = Array.from({ length: 200 }, (_, n) => (n + 0.5) * Math.PI);
  const heated = (t) =>
    t > 0 ? modes.reduce((sum, k) => sum - (2 * Math.cos(k / 2) * Math.exp(-k * k * t)) / k ** 2, 0.5) : 0;
  const off = rootOf((t) => heated(t) - 0.3, 0, 1);
  const on = rootOf((t) => 0.2 - heated(t) + heated(t - off), off + 0.1, 2);
  expect(events.slice(0, 2)).toEqual([
    { t: expect.closeTo(off, 5), index: 0 },
    { t: expect.closeTo(on, 5), index: 1 },
  ]);
});

test("stages put in just the charge that their currents carry", () => {
  const stages = [
    { set: { I: 1 }, until: "c(1, t) > 0.9" },
    { set: { I: 0 }, for: 0.2 },
    { set: { I: -2 }, for: 0.1 },
  ];
  const solution = solve(
    { ...CLOSED, parameters: { I: 0 }, initial: 0, right: "c_x = I", stages, repeat: 2, time: 5 },
    { tolerance: 1e-5 },
  );
  const ends = [...solution.stages.slice(1).map(({ t }) => t), solution.t.at(-1)];
  const charge = solution.stages.reduce((sum, { t, index }, j) => sum + stages[index].set.I * (ends[j] - t), 0);
  expect([ends.length, solution.integral("c").re]).toEqual([6, expect.closeTo(charge, 4)]);
});

test.each([
  [
    "events with no dead band",
    { events: THERMOSTAT.events.map(({ set }, j) => ({ when: `T(0, t) ${"><"[j]} 0.3`, set })) },
    /dead band/,
  ],
  ["a bare if", { events: undefined, boundary: "T = if(T(0, t) < 0.5, 1, 0)" }, /dead band/],
  ["a set of an unknown name", { events: [{ when: "t > 1", set: { Q: 1 } }] }, /"Q".*P/],
  ["too few conditions at an interface", { events: undefined, interfaces: "T(0.5-, t) = 0" }, /interface/],
])("%s is refused with the cause", (_, change, message) => {
  expect(errorOf(() => solve({ ...THERMOSTAT, ...change })).message).toMatch(message);
});

test("loam saturates under rain and drains again, and holds the water that fell", () => {
  const solution = solve(
    {
      equation: "diff(theta, t) = diff(K*(h_x - 1), x)",
      parameters: { n: 1.56, m: "1 - 1/n" },
      definitions: {
        Se: "if(h < 0, (1 + (3.6*abs(h))^n)^(-m), 1)",
        theta: "0.078 + 0.352*Se",
        K: "sqrt(Se)*(1 - (1 - Se^(1/m))^m)^2",
      },
      initial: -3,
      boundary: "K*(1 - h_x) = if(t < 0.004, 4, 0)",
      right: "h_x = 1",
      window: 0.2,
      time: 0.006,
    },
    { tolerance: 1e-3, times: [0, 0.004, 0.006] },
  );
  expect([0.004, 0.006].map((t) => Math.sign(solution.at(0, t).re))).toEqual([1, -1]);
  const water = (t) => integrate((x) => solution.at(x, t, "theta").re, 0, 0.2, 400);
  expect((water(0.006) - water(0)) / 0.016).toBeCloseTo(1, 2);
});
