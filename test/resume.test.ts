import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readResult as readBuilt, sweep } from "../dist/node.js";
import { fromJson, solve, toJson } from "../src/index.js";
import { readResult } from "../src/node.js";
import { seededRandom } from "./families.js";
import { BURGERS, errorOf, expectWithin, FISHER, halfline, KDV, maxError, NLS, scratchFolder } from "./helpers.js";
import { erfc } from "./rough.js";

const { cos, exp, PI, sin, sqrt } = Math;

const STEP = {
  problem: { equation: "u_t = u_xx", initial: 0, boundary: "u = 1", window: 1, time: 20 },
  exact: (x, t) => erfc(x / 2 / sqrt(t)),
};
const FAR_PULSE = {
  problem: { equation: "u_t = u_x", initial: "exp(-x^2) + exp(-((x - 8)/0.3)^2)", window: 1, time: 8 },
  exact: (x, t) => exp(-((x + t) ** 2)) + exp(-(((x + t - 8) / 0.3) ** 2)),
};
const STRING = {
  problem: {
    equation: "u_tt = u_xx",
    initial: { u: "sin(pi*x)", u_t: 0 },
    boundary: "u = 0",
    right: "u = 0",
    window: 1,
    time: 3,
  },
  exact: (x, t) => sin(PI * x) * cos(PI * t),
};
const saved = (solution) => fromJson(toJson(solution));

test.each(Object.entries({ BURGERS, FISHER, NLS, KDV, STEP, FAR_PULSE, STRING }))(
  "%s goes on from a saved solution as if it had never stopped",
  (_, { problem, exact }) => {
    for (const share of [0.1, 0.5]) {
      const first = saved(solve({ ...problem, time: share * problem.time }));
      const rest = expectWithin(
        { ...problem, initial: first, time: [share * problem.time, problem.time] },
        {},
        exact,
        2,
      );
      expect(rest.warnings).toEqual([]);
    }
  },
);

test("going on from a solution takes fewer nodes and steps than the whole run", () => {
  const cost = ({ stats }) => stats.steps * stats.nodes;
  for (const { problem } of [BURGERS, NLS, KDV, STRING]) {
    const [middle, options] = [problem.time / 2, { times: [problem.time] }];
    const rest = solve(
      { ...problem, initial: solve({ ...problem, time: middle }), time: [middle, problem.time] },
      options,
    );
    expect(cost(rest)).toBeLessThan(cost(solve(problem, options)));
  }
});

test("a chain of short runs still meets what lay far beyond the window at its start", () => {
  const { problem, exact } = FAR_PULSE;
  const random = seededRandom(4);
  let solution = solve({ ...problem, time: 0.2 });
  for (let t = 0.2; t < problem.time;) {
    const end = Math.min(problem.time, t + 0.1 + random());
    solution = solve({ ...problem, initial: random() < 0.5 ? saved(solution) : solution, time: [t, end] });
    expect(maxError(solution, exact)).toBeLessThan(2e-6);
    t = end;
  }
  expect(solution.at(0).re).toBeCloseTo(1, 5);
});

test("what has left the window comes back when the flow turns", () => {
  const column = { equation: "c_t = 0.001*c_xx - v*c_x", boundary: "c_x = 0", window: 2, time: 10 };
  const out = solve({ ...column, parameters: { v: 1 }, initial: "exp(-((x - 1)/0.15)^2)" });
  const back = solve({ ...column, parameters: { v: -1 }, initial: out });
  expect(back.at(1).re).toBeCloseTo(0.15 / sqrt(0.15 ** 2 + 0.004 * 20), 6);
});

test("a wider window, or a part of the domain, starts from the same solution", () => {
  const first = solve({ ...STEP.problem, time: 1 });
  expectWithin({ ...STEP.problem, initial: first, window: 8, time: [1, 2] }, {}, STEP.exact);
  const part = { window: [0.5, 3], boundary: "u = erfc(0.25/sqrt(t))", right: "u = erfc(1.5/sqrt(t))" };
  expectWithin({ ...STEP.problem, ...part, initial: first, time: [1, 2] }, {}, STEP.exact);
});

test("layers and an unknown of time alone are handed on", () => {
  const tank = {
    equation: "c_t = diff(if(x < 0.5, 1, 0.1)*c_x, x)",
    odes: "v_t = c_x(0, t)",
    boundary: "c = v",
    right: "c_x = 0",
    window: 1,
  };
  const initial = { c: 0, v: 2 };
  const rest = solve({ ...tank, initial: saved(solve({ ...tank, initial, time: 0.3 })), time: 0.7 });
  expect(rest.integral("c + v").re).toBeCloseTo(2, 6);
  expect(rest.at(0.7, 0.7, "c").re).toBeCloseTo(solve({ ...tank, initial, time: 1 }).at(0.7, 1, "c").re, 6);
});

test("a result that was saved without its state restarts, and says how", () => {
  const old = readResult("test/saved/result-v1.json");
  const problem = { equation: "q_t = q_xx", boundary: "q = 0", window: 2, time: [1, 2] };
  const rest = solve({ ...problem, initial: old }, { tolerance: 1e-4 });
  expect(rest.at(1).re).toBeCloseTo(exp(-2) * sin(1), 4);
  expect(rest.warnings).toEqual([expect.stringMatching(/kept nothing beyond its window.*solved again/)]);
});

test("a state that cannot be found again gets a warning, and no estimate", () => {
  const first = saved(solve({ ...FAR_PULSE.problem, initial: (x) => FAR_PULSE.exact(x, 0), time: 0.5 }));
  const rest = solve({ ...FAR_PULSE.problem, initial: first, time: [0.5, 8] });
  expect(rest.warnings[0]).toMatch(/not resolved the half-line.*wider window/);
  expect(rest.errorEstimate).toBeUndefined();
});

test("the error of a rough first run is not hidden by a fine second one", () => {
  const first = solve({ ...STRING.problem, time: 1.2 }, { tolerance: 1e-3 });
  const rest = solve({ ...STRING.problem, initial: first, time: [1.2, 2] }, { tolerance: 1e-7 });
  expect(rest.warnings).toEqual([expect.stringMatching(/not met.*"initial" is no more accurate/)]);
  expect(maxError(rest, STRING.exact)).toBeLessThan(rest.errorEstimate);
});

test("a solution that does not fit the problem is refused", () => {
  const [heat, string] = [solve(STEP.problem), solve(STRING.problem)];
  expect(errorOf(() => solve({ ...BURGERS.problem, initial: heat })).message).toMatch(/does not hold q/);
  expect(errorOf(() => solve({ ...STRING.problem, initial: heat })).message).toMatch(/does not hold u_t/);
  expect(errorOf(() => solve({ ...STEP.problem, initial: string })).message).toMatch(/from 0 to 1.*from 0 on/);
  const damaged = JSON.parse(toJson(heat));
  damaged.state.values.u.re.pop();
  expect(errorOf(() => fromJson(JSON.stringify(damaged))).message).toMatch(/damaged.*"state"/);
});

test("the command, a problem file and a sweep go on from a result", async () => {
  const folder = scratchFolder();
  const flags = ["--equation", "u_t = u_xx", "--boundary", "u = 1", "--window", "1"];
  mkdirSync(join(folder, "runs"));
  halfline(folder, "solve", ...flags, "--initial", "0", "--time", "1", "--out", "runs/first.json");
  halfline(folder, "solve", ...flags, "--initial", "runs/first.json", "--time", "1,2", "--out", "runs/second.json");
  writeFileSync(
    join(folder, "runs/third.yaml"),
    "equation: u_t = u_xx\nboundary: u = 1\nwindow: 1\ntime: [2, 4]\ninitial: second.json\n",
  );
  expect(halfline(folder, "solve", "runs/third.yaml", "--out", "third.json").status).toBe(0);
  const third = readResult(join(folder, "third.json"));
  expect(maxError(third, STEP.exact)).toBeLessThan(1e-6);

  const problem = {
    ...STEP.problem,
    equation: "u_t = D*u_xx",
    parameters: { D: 1 },
    initial: readBuilt(join(folder, "third.json")),
    time: 1,
  };
  await sweep(problem, { vary: { D: [5] }, folder });
  expect(readResult(join(folder, "points/000001.result.json")).at(1).re).toBeCloseTo(STEP.exact(1, 9), 6);
});
