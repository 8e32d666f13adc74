import { expect, test } from "vitest";
import { readTable } from "../src/files/table.js";
import { decodeText } from "../src/files/text.js";
import { fit, fromJson, solve, toCsv, toJson } from "../src/index.js";
import { plotSolution } from "../src/plot/index.js";
import { coverageOf } from "./coverage.js";
import { erfc, errorOf, rootOf } from "./helpers.js";

const SOAK = {
  equation: "u_t = D*u_xx",
  parameters: { D: 1 },
  definitions: { flux: "-D*u_x" },
  outputs: { J: "flux(0, t)", M: "integral(u, x)" },
  initial: 0,
  boundary: "u = 1",
  window: 10,
  time: 1,
};
const ROOT_PI = Math.sqrt(Math.PI);
const near = (value, digits = 5) => expect.closeTo(value, digits);

test("any expression is a result, also of a solution that was saved", () => {
  const solution = solve(SOAK);
  for (const each of [solution, fromJson(toJson(solution))]) {
    expect(each.at(1, 1, "u_t").re).toBeCloseTo(Math.exp(-0.25) / 2 / ROOT_PI, 5);
    expect(each.series("flux", 1).re[100]).toBeCloseTo(Math.exp(-0.25) / ROOT_PI, 5);
    expect([each.series("J").re[25], each.series("M").re[100]]).toEqual([near(2 / ROOT_PI), near(2 / ROOT_PI)]);
    expect(each.where("u = 0.5")).toEqual([near(rootOf((x) => 0.5 - erfc(x / 2), 0, 3))]);
    expect(toCsv(each).split("\n", 1)[0]).toBe("t,x,u,J,M");
  }
  expect(solve(SOAK, { until: "M = 0.5" }).t.at(-1)).toBeCloseTo(Math.PI / 16, 6);
  expect(plotSolution(solution, { what: "J", against: "M" })).toContain("J against M");
});

test("an output or a test whose integral the window cuts short gets a warning", () => {
  expect(solve(SOAK).warnings).toEqual([]);
  expect(solve({ ...SOAK, window: 3 }).warnings).toEqual([expect.stringMatching(/"M" covers only the window/)]);
  expect(solve({ ...SOAK, outputs: undefined, window: 1 }, { until: "integral(u) = 0.6" }).warnings.join()).toContain(
    "only the window",
  );
});

test("the inverse hyperbolic functions and MATLAB's operators are read", () => {
  const { re } = solve(SOAK).at(0.5, 1, "asinh(x).*acosh(1 + x)./atanh(x).^2");
  expect(re).toBeCloseTo((Math.asinh(0.5) * Math.acosh(1.5)) / Math.atanh(0.5) ** 2, 12);
});

const wall = { equation: "u_t = u_xx", initial: 0, boundary: "u = 1", right: "u = 0", window: 1, time: 1 };

test.each([
  ["a coefficient", SOAK, "D", Math.exp(-1 / 16) / 4 / ROOT_PI],
  [
    "the time of a jump",
    { ...SOAK, parameters: { D: 1, on: 0.75 }, boundary: "u = step(t - on)" },
    "on",
    (-2 * Math.exp(-0.25)) / ROOT_PI,
  ],
  // u(1/2) = 1 - 1/(1 + a), for a < 1/2 has conductivity 1/2.
  [
    "the place of an interface",
    { ...wall, equation: "u_t = diff(if(x < a, 0.5, 1)*u_x, x)", parameters: { a: 0.3 }, time: 10 },
    "a",
    -0.5 / 1.3 ** 2,
  ],
  // The decay doubles when u has fallen to b, so u(1) = exp(-2)/b.
  [
    "an event",
    {
      ...wall,
      equation: "u_t = u_xx - k*u",
      parameters: { k: 1, b: 0.5 },
      initial: 1,
      boundary: "u_x = 0",
      right: "u_x = 0",
      events: [{ when: "u(0, t) < b", set: { k: 2 } }],
    },
    "b",
    -4 * Math.exp(-2),
  ],
])("the sensitivity to %s is the exact one, also once saved", (_, problem, name, exact) => {
  const solution = solve(problem, { sensitivities: [name] });
  for (const each of [solution, fromJson(toJson(solution))])
    expect(each.sensitivity(name, 0.5, problem.time).re / exact).toBeCloseTo(1, 4);
});

const rows = (count, step, value) => Array.from({ length: count }, (_, j) => [(j + 1) * step, value((j + 1) * step)]);

test.each([
  ["a profile", SOAK, { observations: [{ t: 1, data: rows(10, 0.2, (x) => erfc(x / 2 / Math.sqrt(0.4))) }] }],
  ["an output", SOAK, { observations: [{ field: "J", data: rows(10, 0.1, (t) => Math.sqrt(0.4 / t) / ROOT_PI) }] }],
  [
    "a steady state",
    { ...SOAK, equation: "u_t = D*u_xx - u", outputs: undefined, time: "steady" },
    { observations: [{ data: rows(10, 0.2, (x) => Math.exp(-x / Math.sqrt(0.4))) }] },
  ],
  [
    "a complex field",
    {
      equation: "i*q_t = -D*q_xx",
      parameters: { D: 0.5 },
      initial: "exp(i*x)",
      domain: "periodic",
      window: "2*pi",
      time: 1,
    },
    { observations: [{ x: 0, field: "im(q)", data: rows(10, 0.1, (t) => -Math.sin(0.4 * t)) }] },
  ],
  [
    "two experiments",
    SOAK,
    {
      experiments: [1, 3].map((level) => ({
        boundary: `u = ${level}`,
        observations: [{ x: 1, data: rows(5, 0.2, (t) => level * erfc(0.5 / Math.sqrt(0.4 * t))) }],
      })),
    },
  ],
])("a fit to %s finds the diffusivity", (_, problem, request) => {
  expect(fit(problem, { parameters: ["D"], ...request }).parameters.D).toBeCloseTo(0.4, 4);
});

test("intervals cover the truth, and correlated noise is reported and allowed for", () => {
  const [independent, correlated] = [0, 0.9].map((correlation) => coverageOf(correlation, 30));
  expect([independent.plain > 0.85, independent.warned < 0.1]).toEqual([true, true]);
  expect([correlated.plain < 0.6, correlated.reported > 0.8, correlated.warned > 0.95]).toEqual([true, true, true]);
});

test.each([
  [
    "a heading in its own letter case",
    "t,T,h\n5,1,0\n6,2,1\n",
    { columns: ["h", "T"] },
    [
      [0, 1],
      [1, 2],
    ],
  ],
  [
    "a date and a time among spaces",
    "Date Time A B\n2024-01-31 12:00 1 5\n2024-01-31 13:00 2 6\n",
    { columns: ["Date", "A"] },
    [
      ["2024-01-31T12:00", 1],
      ["2024-01-31T13:00", 2],
    ],
  ],
  [
    "R's short header",
    '"t" "A" "B"\n"1" 0 1 5\n"2" 4 2 6\n',
    { columns: ["t", "A"] },
    [
      [0, 1],
      [4, 2],
    ],
  ],
  [
    "a zone in its own column",
    "date,zone,A\n2024-01-31 12:00,EST,1\n2024-01-31 13:00,EST,2\n",
    { columns: ["date", "A"] },
    [
      ["2024-01-31T12:00:00-05:00", 1],
      ["2024-01-31T13:00:00-05:00", 2],
    ],
  ],
  [
    "compact dates",
    "TIMESTAMP,A\n202401311200,1\n202401311230,2\n",
    {},
    [
      ["2024-01-31T12:00", 1],
      ["2024-01-31T12:30", 2],
    ],
  ],
  [
    "a header behind #",
    "# t,B,A\n0,5,1\n1,6,2\n",
    { columns: ["t", "A"] },
    [
      [0, 1],
      [1, 2],
    ],
  ],
  [
    "a line break in quotes",
    't,"A\n(mm)"\n0,1\n1,2\n',
    {},
    [
      [0, 1],
      [1, 2],
    ],
  ],
  [
    "a list of missing values",
    "0,1\n1,-99\n2,bad\n3,NaN\n4,2\n",
    { missing: [-99, "bad"] },
    [
      [0, 1],
      [1, null],
      [2, null],
      [3, null],
      [4, 2],
    ],
  ],
  [
    "a logger's own code",
    "2024-01-01,1\n2024-01-02,-7999\n2024-01-03,INF\n2024-01-04,2\n",
    {},
    [
      ["2024-01-01", 1],
      ["2024-01-02", null],
      ["2024-01-03", null],
      ["2024-01-04", 2],
    ],
  ],
])("a table with %s is read", (_, text, layout, expected) => {
  expect(readTable(text, "log", layout)).toEqual(
    expected.map(([at, value]) => [typeof at === "string" ? expect.stringContaining(at) : at, value]),
  );
});

test("dates that could be days or years are refused, and Windows-1252 keeps its signs", () => {
  expect(errorOf(() => readTable("01-Jul-15,1\n01-Jul-16,2\n01-Jul-17,3\n", "log", {})).message).toMatch(/dmy/);
  expect(decodeText(Uint8Array.of(0x80, 0x96, 0x97), "log")).toBe("€–—");
});

test("a series that its stored times alias is drawn in full, or says so", () => {
  const cycle = { equation: "u_t = u_xx", initial: 0, boundary: "u = sin(2*pi*t)", window: 1, time: 50 };
  const heightOf = (svg) => {
    const heights = [...svg.match(/<polyline[^>]*points="([^"]*)"/)[1].matchAll(/,(\S+)/g)].map(([, y]) => Number(y));
    return [heights.length > 400, Math.max(...heights) - Math.min(...heights) > 100];
  };
  expect(heightOf(plotSolution(solve(cycle, { tolerance: 1e-4 }), { kind: "boundary" }))).toEqual([true, true]);
  const unsolvable = solve(
    { ...cycle, boundary: "u = f(t)", functions: { f: (t) => Math.sin(2.3 * Math.PI * t) } },
    { tolerance: 1e-4 },
  );
  expect(plotSolution(fromJson(toJson(unsolvable)), { kind: "boundary" })).toContain("changes faster");
});

test.each([
  [0.05, 2],
  [0.02, 1.2],
  [0.037, 1.2],
])("a sensitivity holds where rounding would lay other meshes, at D = %d and v = %d", (D, v) => {
  const pulse = {
    equation: "c_t = D*c_xx - v*c*c_x",
    initial: 0,
    boundary: "c = if(t < 0.5, 1, 0)",
    window: 1,
    time: 2,
  };
  const times = Array.from({ length: 40 }, (_, j) => (j + 1) / 20);
  const solved = (factor, options) => solve({ ...pulse, parameters: { D: factor * D, v } }, { times, ...options });
  const varied = solved(1, { tolerance: 1e-4, sensitivities: ["D"] });
  const [above, below] = [1.001, 0.999].map((factor) => solved(factor, { tolerance: 1e-8 }));
  for (const t of times)
    for (const x of [0.3, 1])
      expect(D * varied.sensitivity("D", x, t).re).toBeCloseTo((above.at(x, t).re - below.at(x, t).re) / 0.002, 4);
});
